import type { ReactNode } from "react";
import { client } from "../common/client";
import { describeWrite, failureOf } from "../common/format";
import { useOutbox } from "./api";

export function Outbox(): ReactNode {
  const writes = useOutbox();
  if (writes.length === 0) return null;

  return (
    <section className="outbox">
      <h2>Not saved yet ({writes.length})</h2>
      <ul aria-label="Outbox">
        {writes.map((write) => (
          <li key={write.id} className="bar">
            <span className="grow">{describeWrite(write, writes)}</span>
            <span className="badge" data-tone={write.status}>
              {write.status}
            </span>
            {write.status === "failed" && (
              <p className="error bar" role="alert">
                <span className="grow">{failureOf(write)}</span>
                <button onClick={() => client.outbox.retry(write.id)}>Retry</button>
                <button onClick={() => client.outbox.discard(write.id)}>Discard</button>
              </p>
            )}
          </li>
        ))}
      </ul>
    </section>
  );
}
