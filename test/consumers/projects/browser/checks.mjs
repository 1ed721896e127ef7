// Each export runs in a tab, and returns what it saw.
import * as headgate from "headgate";
import { browserBackend, webStorageBackend } from "headgate/backends";
import { createLimiter } from "headgate/flow";
import * as plugins from "headgate/plugins";
import { mainJob as runMainJob } from "./main-job.mjs";
import { outcome, someBytes, until, whileMounted } from "./samples.mjs";

const { form, Headgate, observeRead, observeSSE, urlencoded, xhrTransport } = headgate;
const open = (list = [], options) => new Headgate("/lab", options).use(list);
const through = (isXhr) => open([], { transport: isXhr ? xhrTransport() : undefined });
const cache = () => plugins.cachePlugin({ staleTime: 600_000 });
const nextMessage = (target) =>
  new Promise((resolve) => (target.onmessage = ({ data }) => resolve(data)));

export const userAgent = () => navigator.userAgent;
export const openTab = (tab) => void window.open(`/?tab=${tab}`, "_blank", "noopener");
export const reload = () => new Promise(() => location.reload());

export const mainJob = () => runMainJob(headgate, plugins, location.origin);

const bodies = {
  "form()": () => form({ title: "Zoë", file: new File(["a,b"], "ë.csv", { type: "text/csv" }) }),
  "urlencoded()": () => urlencoded({ title: "Zoë & co" }),
  bytes: () => someBytes(300_000),
  "part of a buffer": () => someBytes(300_000).subarray(251, 1251),
  stream: () => new Blob([someBytes(300_000)]).stream(),
};

export async function upload(kind, isXhr) {
  return outcome(await through(isXhr).api("echo").POST({ body: bodies[kind]() }));
}

export async function uploadProgress() {
  const seen = [];
  const onProgress = (progress) => progress.direction === "upload" && seen.push(progress);
  headgate.unwrap(await through(true).api("echo").POST({ body: bodies.bytes(), onProgress }));
  return seen.at(-1);
}

export async function downloads(isXhr) {
  const { api } = through(isXhr);
  const bytesOf = async (result) => [
    ...new Uint8Array(await new Response(outcome(result)).arrayBuffer()),
  ];
  return {
    text: outcome(await api("text").GET()),
    blob: await bytesOf(await api("bytes").GET()),
    stream: await bytesOf(await api("bytes").GET({ responseType: "stream" })),
  };
}

export async function cancelling(isXhr) {
  const kindOf = async (options) => (await through(isXhr).api("hang/call").GET(options)).error.kind;
  const controller = new AbortController();
  const timeout = await kindOf({ timeout: 50 });
  setTimeout(() => controller.abort(), 50);
  return [timeout, await kindOf({ signal: controller.signal })];
}

export async function eventStream(isXhr) {
  const seen = [];
  const onEvent = ({ data }) => seen.push(data);
  const observer = observeSSE(through(isXhr), (api) => api(`events/${isXhr}`).GET(), { onEvent });
  await whileMounted(observer, () => until(() => seen.length === 2));
  return seen;
}

export async function readAfterWrite() {
  const { api } = open([cache(), plugins.invalidationPlugin()]);
  const before = await api("notes/own").GET();
  await api("notes/own").PUT({ body: { text: "written" } });
  return [before, await api("notes/own").GET()].map(outcome);
}

export async function inFrame(kind) {
  const script = await (await fetch("frame.js")).text();
  const html = `<meta charset="utf-8"><script>${script}</script>`;
  const frame = document.createElement("iframe");
  if (kind === "srcdoc") frame.srcdoc = html;
  if (kind === "data:") frame.src = `data:text/html,${encodeURIComponent(html)}`;
  if (kind === "blob:") frame.src = URL.createObjectURL(new Blob([html], { type: "text/html" }));
  const answer = nextMessage(window);
  document.body.append(frame);
  if (kind === "about:blank") frame.contentWindow.eval(script);
  return answer.finally(() => frame.remove());
}

export async function persistedRead(kind) {
  const backend = kind === "IndexedDB" ? browserBackend() : webStorageBackend(localStorage);
  // On a busy machine, opening the database can take longer than a read waits for it.
  await backend.storage.get("anything");
  const client = open([cache(), plugins.persistPlugin({ backend })]);
  const count = outcome(await client.api(`count/${kind}`).GET());
  const blob = outcome(await client.api("bytes").GET({ query: { kind } }));
  await client.dispose();
  return [count, [...new Uint8Array(await blob.arrayBuffer())]];
}

let shared;
let reader;

export function joinTabs() {
  const sync = plugins.syncPlugin({ backend: browserBackend({ name: "tabs" }) });
  shared = open([cache(), plugins.invalidationPlugin(), sync]);
  reader = observeRead(shared, (api) => api("notes/shared").GET());
  reader.subscribe(() => {});
  return until(() => reader.getSnapshot().data);
}

export const untilShown = (text) => until(() => reader.getSnapshot().data === text);

export async function write(text) {
  return (await shared.api("notes/shared").PUT({ body: { text } })).status;
}

export const readCount = async (name) => outcome(await shared.api(`count/${name}`).GET());
export const reset = () => shared.reset();
export const untilDropped = (name) =>
  until(() => !shared.peek((api) => api(`count/${name}`).GET()));

let held;
export const startHeldRead = () => void (held = shared.api("held").GET());
export const finishHeldRead = () => held.then(outcome);

/** Resolves once some tab waits for a lock that another holds. */
export const untilQueued = () => until(async () => (await navigator.locks.query()).pending.length);

export function runLimited() {
  const limiter = createLimiter({ backend: browserBackend(), name: "busy", concurrency: 1 });
  const task = async () => (await fetch("/lab/busy", { cache: "no-store" })).json();
  return Promise.all(Array.from({ length: 5 }, () => limiter.run(task)));
}
