import { Headgate } from "headgate";
import {
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  rateLimitPlugin,
  retryPlugin,
} from "headgate/plugins";
import { setTimeout as pause } from "node:timers/promises";
import { serveFaults, type Fault } from "./server";

const CALLERS = 32;
const STALLS: Fault[] = [
  "stall-before-headers",
  "stall-inside-body",
  "stall-inside-error",
  "drip-for-ever",
  "length-too-long-then-stall",
];
const CHEAP: Fault[] = [
  "healthy",
  "healthy",
  "reset-before-headers",
  "reset-after-headers",
  "close-before-headers",
  "close-inside-headers",
  "close-inside-body",
  "not-http",
  "length-too-long",
  "length-too-short",
  "length-not-a-number",
  "redirect-elsewhere",
  "redirect-nowhere",
  "gzip-cut-off",
  "gzip-that-is-not",
  "html-as-json",
  "html-error-as-json",
  "unavailable",
  "retry-after",
];
const COSTLY: Fault[] = [
  ...STALLS,
  "drip-to-the-end",
  "redirect-loop",
  "body-without-end",
  "error-without-end",
  "gzip-past-the-limit",
];
const SOUND: Fault[] = ["healthy", "drip-to-the-end", "redirect-elsewhere"];
/** These answer without doing what was asked, so a write may come again. */
const DECLINING: Fault[] = ["retry-after", "redirect-loop"];

function abortAfter(delay: number) {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), delay);
  return controller.signal;
}

/** Makes `count` reads and writes against the faulty server, some aborted, and counts what went wrong. */
export async function runBarrage(count: number) {
  let seed = 1;
  const below = (limit: number) => (seed = (seed * 48271) % 2147483647) % limit;
  const applied = new Set<string | null>();
  const faults = { unhandledRejections: 0, settledTwice: 0, appliedTwice: 0, wrongSuccesses: 0 };
  let requests = 0;
  const server = await serveFaults((fault, { method }, query) => {
    requests++;
    if (method === "GET" || DECLINING.includes(fault)) return;
    if (applied.has(query.get("id"))) faults.appliedTwice++;
    applied.add(query.get("id"));
  });
  const client = new Headgate(server.url, { maxResponseBytes: 2 ** 16, timeout: 5000 }).use([
    cachePlugin({ staleTime: 20 }),
    deduplicationPlugin(),
    invalidationPlugin(),
    retryPlugin({ delay: 1, budget: { ratio: 0.3 } }),
    // Learning would hold the queue for the outage that this server seems to be in.
    rateLimitPlugin({ concurrency: CALLERS * 0.75, learn: false }),
  ]);
  const outcomes: Record<string, number> = {};
  const open = new Set<number>();
  let settled = 0;
  client.on((event) => {
    if (event.type === "call") open.add(event.id);
    if (event.type !== "settle") return;
    if (open.delete(event.id)) settled++;
    else faults.settledTwice++;
  });
  const onRejection = () => faults.unhandledRejections++;
  process.on("unhandledRejection", onRejection);

  async function call(id: number) {
    const fault = below(25) ? CHEAP[below(CHEAP.length)] : COSTLY[below(COSTLY.length)];
    const options = {
      ...(STALLS.includes(fault) && { timeout: 50 }),
      ...(!below(10) && { signal: abortAfter(below(20)) }),
      ...(!below(20) && { deadline: below(20) }),
    };
    const endpoint = client.api(fault);
    const { ok, error } = await (below(2)
      ? endpoint.GET({ ...options, query: { page: below(4) } })
      : endpoint[below(2) ? "POST" : "PATCH"]({ ...options, query: { id }, body: { id } }));
    const outcome = error?.kind ?? "ok";
    outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    if (ok && !SOUND.includes(fault)) faults.wrongSuccesses++;
    if (id % 10_000 === 9999) console.error(`     after ${id + 1}: ${JSON.stringify(faults)}`);
  }

  let next = 0;
  await Promise.all(
    Array.from({ length: CALLERS }, async () => {
      while (next < count) await call(next++);
    }),
  );
  for (let tries = 0; server.busySockets() && tries < 500; tries++) await pause(20);
  const leakedSockets = server.busySockets();
  await server.close();
  process.off("unhandledRejection", onRejection);
  return {
    settled,
    requests,
    outcomes,
    writesApplied: applied.size,
    faults: {
      ...faults,
      unsettled: open.size,
      leakedSockets,
    },
  };
}
