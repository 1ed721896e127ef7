import { Hono } from "hono";
import { streamSSE } from "hono/streaming";
import type { Activity } from "../common/schema";

const recent: Activity[] = [];
const listeners = new Set<(entry: Activity) => void>();
let builds = 410;

/** Tells every open feed. The last 20 entries are kept for those that connect later. */
export function announce(kind: Activity["kind"], text: string, issue?: number): void {
  // Ids start from the clock, so that a feed left open across a restart sees only higher ones.
  const entry = { id: (recent.at(-1)?.id ?? Date.now()) + 1, time: Date.now(), kind, text, issue };
  if (recent.push(entry) > 20) recent.shift();
  for (const listener of listeners) listener(entry);
}

// Pretend builds keep a watched feed moving while nobody edits.
const announceBuild = () => announce("build", `Simulated build ${++builds} passed`);
announceBuild();
setInterval(() => listeners.size && announceBuild(), 4000).unref();

export const activity = new Hono().get("/", (context) =>
  streamSSE(context, async (stream) => {
    const send = (entry: Activity) =>
      void stream.writeSSE({ event: "activity", id: `${entry.id}`, data: JSON.stringify(entry) });
    const lastSeen = Number(context.req.header("last-event-id")) || 0;
    recent.filter(({ id }) => id > lastSeen).forEach(send);
    listeners.add(send);
    await new Promise<void>((resolve) => stream.onAbort(resolve));
    listeners.delete(send);
  }),
);
