// What streams and error bodies cost at one and at ten times the size. Each trial has a process of its
// own, with a heap of 256 MB and default options. A trial whose process dies costs Infinity.
// Usage: node test/bench/growth/streams.mjs   (HEADGATE_DIST names a build; default: dist)
import { execFile } from "node:child_process";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { load, withServer } from "../flow/harness.mjs";

const MB = 2 ** 20;
const EVENTS = { "content-type": "text/event-stream" };
const self = fileURLToPath(import.meta.url);

/** Megabytes in use, buffers included. */
function memory() {
  // The second collection frees the buffers that the first has found.
  gc();
  gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / MB;
}

/** Answers with `count` pieces, as fast as they are read. */
function sending(status, headers, count, pieceAt) {
  function* pieces() {
    for (let index = 0; index < count; index++) yield pieceAt(index);
  }
  return (_request, response) => Readable.from(pieces()).pipe(response.writeHead(status, headers));
}

/** Follows a stream until its connection ends, and gives its last state. */
async function follow(url) {
  const { Headgate, observeSSE } = await load(".");
  const stream = observeSSE(new Headgate(url), (api) => api("live").GET());
  let wasConnected = false;
  return new Promise((resolve) => {
    const leave = stream.subscribe(() => {
      const state = stream.getSnapshot();
      if (state.error || (wasConnected && !state.isConnected)) {
        leave();
        resolve(state);
      }
      wasConnected ||= state.isConnected;
    });
  });
}

/** Runs `work` against `listener`, and gives its time, the memory that its result keeps and the most used. */
function measure(listener, work) {
  return withServer(listener, async (url) => {
    await load(".");
    const before = memory();
    const startedAt = performance.now();
    let peakHeap = 0;
    const sample = () => (peakHeap = Math.max(peakHeap, process.memoryUsage().heapUsed / MB));
    const sampler = setInterval(sample, 10);
    const result = await work(url);
    const time = performance.now() - startedAt;
    clearInterval(sampler);
    sample();
    return { time, peakHeap, kept: memory() - before, error: result.error?.message };
  });
}

function unfinishedEvent(line) {
  const piece = Buffer.from(line.repeat(Math.ceil(MB / 16 / Buffer.byteLength(line))));
  return (megabytes) =>
    measure(
      sending(200, EVENTS, megabytes * 16, () => piece),
      follow,
    );
}

function closing(text) {
  return async (seconds) => {
    const { Headgate, observeSSE } = await load(".");
    let connections = 0;
    const listener = (_request, response) => {
      connections++;
      response.writeHead(200, EVENTS).end(text);
    };
    await withServer(listener, async (url) => {
      const leave = observeSSE(new Headgate(url), (api) => api("live").GET()).subscribe(() => {});
      await sleep(seconds * 1000);
      leave();
    });
    return { connections };
  };
}

const UNITS = {
  time: "ms",
  kept: "MB kept",
  peakHeap: "MB of heap at most",
  connections: "connections",
};

/** `size` is the smaller of the two. */
const TRIALS = [
  {
    work: "40,000, then 400,000 events with different names",
    size: 40_000,
    figures: ["time", "kept"],
    run(count) {
      const eventAt = (index) => `event: order-${index}\ndata: {"id":${index},"status":"open"}\n\n`;
      const hundredAt = (index) =>
        Array.from({ length: 100 }, (_, at) => eventAt(index * 100 + at)).join("");
      return measure(sending(200, EVENTS, count / 100, hundredAt), follow);
    },
  },
  {
    work: "400, then 4,000 events of 100 kB with different names",
    size: 400,
    figures: ["kept"],
    run(count) {
      const eventAt = (index) => `event: page-${index}\ndata: ${"a".repeat(100_000)}\n\n`;
      return measure(sending(200, EVENTS, count, eventAt), follow);
    },
  },
  {
    work: "30, then 300 MB of short data lines with no end of the event",
    size: 30,
    figures: ["time", "peakHeap"],
    run: unfinishedEvent("data: 0123456789\n"),
  },
  {
    work: "30, then 300 MB of long data lines outside Latin-1 with no end of the event",
    size: 30,
    figures: ["peakHeap"],
    run: unfinishedEvent(`data: €${"a".repeat(1000)}\n`),
  },
  {
    work: "A 500 with 30, then 300 MB of unfinished JSON",
    size: 30,
    figures: ["time", "kept"],
    async run(megabytes) {
      const { Headgate } = await load(".");
      const piece = '{"a":1},'.repeat(MB / 16 / 8);
      const pieceAt = (index) => (index ? piece : "[");
      const listener = sending(
        500,
        { "content-type": "application/json" },
        megabytes * 16,
        pieceAt,
      );
      return measure(listener, (url) => new Headgate(url).api("orders").GET());
    },
  },
  {
    work: "2, then 20 s of a stream that sends retry: 0 and an event, and closes",
    size: 2,
    figures: ["connections"],
    run: closing("retry: 0\ndata: 1\n\n"),
  },
];

async function runInChild(index, size) {
  const flags = ["--max-old-space-size=256", "--expose-gc"];
  const options = { timeout: 120_000, env: { ...process.env, NODE_ENV: "production" } };
  return promisify(execFile)(process.execPath, [...flags, self, index, size], options).then(
    ({ stdout }) => JSON.parse(stdout),
    () => ({ error: "the process died, or ran for over 120 s" }),
  );
}

/** Gives rows of `{ work, small, large, unit }`, with the `error` in which the larger trial ended, if any. */
export default async function measureStreams() {
  const rows = [];
  for (const [index, { work, size, figures }] of TRIALS.entries()) {
    const runs = [await runInChild(index, size), await runInChild(index, size * 10)];
    for (const figure of figures) {
      const [small, large] = runs.map((run) => +(run[figure] ?? Infinity).toFixed(1));
      rows.push({ work, small, large, unit: UNITS[figure], error: runs[1].error });
    }
  }
  return rows;
}

if (process.argv[1] === self) {
  const [index, size] = process.argv.slice(2).map(Number);
  if (size) console.log(JSON.stringify(await TRIALS[index].run(size)));
  else console.table(await measureStreams());
}
