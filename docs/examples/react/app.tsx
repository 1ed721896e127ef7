import { matchPath } from "headgate";
import { useSyncExternalStore } from "react";
import { getRoute, onRouteChange } from "../common/route";
import { ActivityFeed } from "./activity-feed";
import { useRead } from "./api";
import { IssueDetail } from "./issue-detail";
import { Issues } from "./issues";
import { NewIssue } from "./new-issue";
import { Outbox } from "./outbox";

export function App() {
  const route = useSyncExternalStore(onRouteChange, getRoute);
  const { data: counts } = useRead((api) => api("issues/counts").GET());

  return (
    <>
      <header className="top">
        <strong>Tracker</strong>
        <nav aria-label="Tracker">
          <a href="#/" aria-current={route !== "activity" && "page"}>
            Issues{" "}
            {counts && (
              <span className="badge" data-tone="count">
                {counts.open}
              </span>
            )}
          </a>
          <a href="#/activity" aria-current={route === "activity" && "page"}>
            Activity
          </a>
        </nav>
        <a className="button primary" href="#/new">
          New issue
        </a>
      </header>
      <main tabIndex={-1}>
        <Screen route={route} />
      </main>
      <Outbox />
    </>
  );
}

function Screen({ route }: { route: string }) {
  const params = matchPath("issues/:id", route);
  if (params) return <IssueDetail key={params.id} id={params.id} />;
  if (route === "new") return <NewIssue />;
  if (route === "activity") return <ActivityFeed />;
  return <Issues />;
}
