import { observeSubscription, webSocket } from "headgate";
import { behindSwitch } from "../panel/offline";
import { client } from "./client";
import type { Issue } from "./schema";

const url = `${location.origin.replace("http", "ws")}/api/changes`;
const connect = behindSwitch((url, init: { signal: AbortSignal }) => webSocket(url, init));

const refetchIssues = (): void => void client.invalidate(["issues", "issues/*"]);

/** Keeps every issue on screen current with what others do, for as long as the page is open. */
export function followChanges(): void {
  const changes = observeSubscription(
    client,
    (api) =>
      api.stream(["changes"], async ({ signal }) => {
        const socket = await connect(url, { signal });
        await socket.opened;
        // The socket brings only what changes from now on. A refetch brings what came before.
        refetchIssues();
        return socket;
      }),
    {
      reconnect: { retries: Infinity, maxDelay: 5000 },
      onMessage(text) {
        const issue = JSON.parse(text) as Issue;
        client.updateEntity("issue", issue.id, issue);
        // Its rows have changed already. Only the server knows the counts, and which lists hold it.
        refetchIssues();
      },
    },
  );
  changes.subscribe(() => {});
}
