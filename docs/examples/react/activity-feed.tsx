import { formatTime } from "../common/format";
import type { Activity } from "../common/schema";
import { useSSE } from "./api";
import { Failure } from "./failure";

export function ActivityFeed() {
  const { data, error, isConnected, trigger } = useSSE((api) => api("activity").GET(), {
    reduce: { activity: (sofar: Activity[] = [], entry) => [entry, ...sofar].slice(0, 50) },
  });

  return (
    <>
      <div className="bar">
        <h1>Activity</h1>
        <span className="badge" data-tone={isConnected ? "live" : "away"} role="status">
          {isConnected ? "Live" : "Offline"}
        </span>
      </div>
      <p className="muted">Close an issue in another tab, and it appears here.</p>
      <Failure error={error} retry={trigger} />
      <ul className="card" aria-label="Activity">
        {data.activity?.map(({ id, kind, text, time, issue }) => (
          <li key={id}>
            <a className="row" href={issue ? `#/issues/${issue}` : undefined}>
              <span className="dot" data-tone={kind} />
              <span className="title">{text}</span>
              <small>{formatTime(time)}</small>
            </a>
          </li>
        ))}
      </ul>
    </>
  );
}
