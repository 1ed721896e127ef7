// Each export runs inside the app, and returns what it saw.
import * as headgate from "headgate";
import { webStorageBackend } from "headgate/backends";
import { createLimiter, guardFetch, memoize, memoryBackend, throttle } from "headgate/flow";
import { otelPlugin } from "headgate/otel";
import * as plugins from "headgate/plugins";
import { create } from "headgate/react";
import { createScheduler } from "headgate/schedule";
import { createElement, Suspense } from "react";
import renderer from "react-test-renderer";
import { mainJob as runMainJob } from "./main-job.mjs";
import { everyPlugin } from "./plugins";
import { outcome, pause, someBytes, until, whileMounted } from "./samples.mjs";

const { form, fromLink, Headgate, iteratePages, observeRead, observeSSE, urlencoded } = headgate;
const photo = { uri: "file:///photos/tea.jpg", name: "tea.jpg", type: "image/jpeg" };
const open = (origin, list = [], options) => new Headgate(`${origin}/lab`, options).use(list);
const nameOf = (promise) => promise.then(String, (error) => error?.name);

/** With the interface of AsyncStorage. */
function asyncStorage() {
  const items = new Map();
  return {
    getItem: async (key) => items.get(key) ?? null,
    setItem: async (key, value) => void items.set(key, value),
    removeItem: async (key) => void items.delete(key),
    getAllKeys: async () => [...items.keys()],
  };
}

export const globals = () =>
  ["DOMException", "structuredClone", "TextDecoder", "ReadableStream", "crypto", "document"].filter(
    (name) => name in globalThis,
  );

export const mainJob = (origin) => runMainJob(headgate, plugins, origin);

const bodies = {
  FormData() {
    const body = new FormData();
    body.append("title", "Zoë");
    body.append("photo", photo);
    return body;
  },
  "form()": () => form({ title: "Zoë", photo }),
  URLSearchParams: () => new URLSearchParams({ title: "Zoë & co" }),
  "urlencoded()": () => urlencoded({ title: "Zoë & co" }),
  Blob: () => new Blob(["Zoë"], { type: "text/csv" }),
  File: () => new File(["Zoë"], "names.csv", { type: "text/csv" }),
  bytes: () => someBytes(1000),
  text: () => "Zoë",
};

export async function upload(origin, kind, isXhr) {
  const client = open(origin, [], { transport: isXhr ? headgate.xhrTransport() : undefined });
  return outcome(await client.api("echo").POST({ body: bodies[kind]() }));
}

export async function pastNativeCache(origin, isXhr) {
  const transport = isXhr ? headgate.xhrTransport() : undefined;
  const client = open(origin, [plugins.invalidationPlugin()], { transport, scope: "ann" });
  const read = async () => outcome(await client.api(`kept/${isXhr}`).GET());
  const seen = { first: await read(), again: await read() };
  client.invalidate("*");
  seen.invalidated = await read();
  client.setScope("bob");
  seen.otherUser = await read();
  return seen;
}

export async function uploadProgress(origin) {
  const seen = [];
  const onProgress = (progress) => seen.push(progress);
  const { api } = open(origin, [], { transport: headgate.xhrTransport() });
  headgate.unwrap(await api("echo").POST({ body: someBytes(1000), onProgress }));
  return seen;
}

export async function differentForms(origin) {
  const { api } = open(origin, [plugins.deduplicationPlugin({ write: "in-flight" })]);
  const send = async (title) => {
    const body = new FormData();
    body.append("title", title);
    return outcome(await api("echo").POST({ body })).body;
  };
  return Promise.all([send("a"), send("b")]);
}

export async function differentFunctions(origin) {
  const { api } = open(origin, [plugins.deduplicationPlugin({ write: "in-flight" })]);
  // Hermes gives this as the source of any such function.
  const toString = () => "function () { [bytecode] }";
  const write = (run) => api.write(["order"], Object.assign(run, { toString }))();
  return (await Promise.all([write(async () => "paid"), write(async () => "cancelled")])).map(
    outcome,
  );
}

export async function downloads(origin) {
  const { api } = open(origin);
  const blob = outcome(await api("bytes").GET());
  const buffer = outcome(await api("bytes").GET({ responseType: "arrayBuffer" }));
  return {
    text: outcome(await api("text").GET()),
    blob: blob instanceof Blob ? blob.size : blob,
    bytes: buffer instanceof ArrayBuffer ? [...new Uint8Array(buffer)] : buffer,
  };
}

export async function searchParams(origin) {
  const { api } = open(origin, [plugins.cachePlugin({ staleTime: 60_000 })]);
  const query = (cursor) => new URLSearchParams({ cursor });
  const read = (cursor) => api.read(["find"], ({ query }) => `${query}`, { query: query(cursor) });
  const sent = await api("pages").GET({ query: query("a b") });
  return [sent, await read("a"), await read("b")].map(outcome);
}

export async function linkedPages(origin) {
  const seen = [];
  const pages = iteratePages(open(origin), (api) => api("pages").GET(), { next: fromLink("next") });
  for await (const page of pages) seen.push(page.data ?? page);
  return seen;
}

export async function cancelling(origin, isXhr) {
  const list = [plugins.deduplicationPlugin(), plugins.rateLimitPlugin()];
  const client = open(origin, list, { transport: isXhr ? headgate.xhrTransport() : undefined });
  const kindOf = async (options) => (await client.api("hang/call").GET(options)).error.kind;
  const controller = new AbortController();
  const { signal } = controller;
  const seen = { timeout: await kindOf({ timeout: 50 }), deadline: await kindOf({ deadline: 50 }) };
  setTimeout(() => controller.abort(), 50);
  seen.signal = await kindOf({ signal });
  seen.abortedBefore = await kindOf({ signal });
  setTimeout(() => client.reset(), 50);
  seen.reset = await kindOf();
  return seen;
}

export async function reasonOfTimeout(origin) {
  let given;
  const hang = ({ signal }) => new Promise(() => (given = signal));
  await open(origin).api.read(["hang"], hang, { timeout: 20 });
  return given.reason?.name;
}

export async function limiter() {
  const limited = createLimiter({ concurrency: 1 });
  const controller = new AbortController();
  const { signal } = controller;
  const first = limited.run(() => pause(20).then(() => "ran"), {
    signal: new AbortController().signal,
  });
  const waiting = limited.run(() => "ran", { signal });
  controller.abort();
  const late = limited.run(() => "ran", { signal });
  return Promise.all([first, waiting, late].map(nameOf));
}

export async function lock() {
  const { locks } = memoryBackend();
  const controller = new AbortController();
  const run = () => locks.run("name", () => pause(20).then(() => "ran"), controller.signal);
  const runs = [run(), run()];
  controller.abort();
  return Promise.all([...runs, run()].map(nameOf));
}

export async function rateLimit(origin) {
  const { api } = open(origin, [
    plugins.rateLimitPlugin({ concurrency: 1 }),
    plugins.retryPlugin(),
  ]);
  const calls = [1, 2, 3].map((call) => api("busy").GET({ query: { call } }));
  const guarded = await guardFetch({ retry: true })(`${origin}/lab/limited/guarded`);
  return {
    atOnce: (await Promise.all(calls)).map(outcome),
    repeated: outcome(await api("limited/plugin").GET()),
    guarded: await guarded.json(),
  };
}

export async function wrappers() {
  let runs = 0;
  const memoized = memoize(async () => ++runs, { backend: memoryBackend(), name: "runs" });
  const throttled = throttle(() => "ran", { wait: 60_000 });
  return [await memoized(), await memoized(), await throttled(), (await throttled()) ?? "dropped"];
}

export async function scheduler() {
  const jobs = createScheduler({ backend: memoryBackend(), name: "app" });
  const data = { runs: [] };
  let seen;
  const run = (context) => {
    context.data.runs.push(context.data.runs.length);
    seen = context.data.runs;
  };
  jobs.add({ id: "tick", every: 20, data, run });
  jobs.start();
  await until(() => seen?.length >= 2).finally(() => jobs.stop());
  return { given: data.runs, seen: seen.slice(0, 2) };
}

export async function allPlugins(origin, cache) {
  let token = "old";
  const auth = { token: () => token, refresh: () => void (token = "new") };
  const client = open(origin, everyPlugin({ backend: memoryBackend(), auth, cache }));
  const path = `notes/all-${cache}`;
  const note = (api) => api(path).GET();
  const seen = { refreshed: outcome(await client.api("private").GET()) };
  await whileMounted(observeRead(client, note), async (state) => {
    seen.loaded = await until(() => state().data ?? state().error?.message);
    const optimistic = (edits) => edits.update(note, () => "guessed");
    const writing = client.api(path).PUT({ body: { text: "written" }, optimistic });
    seen.meanwhile = await until(() => state().data !== seen.loaded && state().data);
    await writing;
    seen.refetched = await until(() => state().data !== "guessed" && state().data);
  });
  await client.dispose();
  return seen;
}

export async function revalidation(origin) {
  const { api } = open(origin, [plugins.httpCachePlugin()]);
  return [outcome(await api("tagged").GET()), outcome(await api("tagged").GET())];
}

export async function refreshTimeout(origin) {
  let cause;
  const refresh = () => new Promise(() => {});
  const onExpired = (given) => (cause = given);
  const auth = plugins.authPlugin({ token: () => "old", refresh, timeout: 20, onExpired });
  const { status } = await open(origin, [auth]).api("private").GET();
  return [status, cause?.name];
}

/** Whether a fork at each URL gets the token. Nothing is sent. */
export function trustedForks(_, baseUrl, forkUrls) {
  const auth = plugins.authPlugin({ token: () => "secret", refresh() {} });
  const fetch = async (_, { headers }) => new Response(new Headers(headers).get("authorization"));
  const client = new Headgate(baseUrl, { fetch }).use([auth]);
  const ask = (url) => client.fork({ baseUrl: url }).api("me").GET();
  return Promise.all(forkUrls.map(async (url) => outcome(await ask(url)) === "Bearer secret"));
}

export async function tracing(origin) {
  const seen = {};
  const tracer = {
    startSpan(_, { attributes }) {
      const setAttributes = (more) => Object.assign(seen, more);
      setAttributes(attributes);
      const spanContext = () => ({});
      return { setAttributes, spanContext, isRecording: () => true, addEvent() {}, end() {} };
    },
  };
  const tracerProvider = { getTracer: () => tracer };
  const { api } = open(origin, [otelPlugin({ tracerProvider })]);
  const result = await api("text").GET({ query: { name: "Zoë", token: "secret" } });
  return [outcome(result), seen["server.address"], seen["url.full"]];
}

export async function persistence(origin) {
  const backend = webStorageBackend(asyncStorage());
  async function launch() {
    const list = [plugins.cachePlugin({ staleTime: 600_000 }), plugins.persistPlugin({ backend })];
    const client = open(origin, list, { scope: "zoë" });
    const result = await client.api("count/persisted").GET();
    await client.dispose();
    return outcome(result);
  }
  return [await launch(), await launch()];
}

export function eventStream(origin) {
  const observer = observeSSE(open(origin), (api) => api("events/native").GET());
  return whileMounted(observer, (state) =>
    until(() => state().data?.message ?? state().error?.message),
  );
}

export async function hooks(origin) {
  const client = open(origin, [plugins.cachePlugin(), plugins.invalidationPlugin()]).fork();
  const { useRead, useSuspenseRead, useWrite } = create(client);
  let write;
  function Note() {
    write = useWrite((api) => api("notes/hooks").PUT);
    return useRead((api) => api("notes/hooks").GET()).data ?? "loading";
  }
  const Text = () => useSuspenseRead((api) => api("text").GET()).data;
  const suspended = createElement(Suspense, { fallback: "loading" }, createElement(Text));
  const root = renderer.create(createElement("View", null, createElement(Note), suspended));
  const texts = () => root.toJSON()?.children ?? ["loading"];
  const loaded = await until(() => !texts().includes("loading") && texts());
  await write.trigger({ body: { text: "written" } });
  const written = await until(() => texts()[0] !== loaded[0] && texts());
  root.unmount();
  return [loaded, written];
}

export async function hydration(origin) {
  const start = () => open(origin, [plugins.cachePlugin({ staleTime: 600_000 })]).fork();
  const [first, second] = [start(), start()];
  await first.api("count/hydrated").GET();
  headgate.hydrate(second, headgate.dehydrate(first));
  return outcome(await second.api("count/hydrated").GET());
}

/** `environment` is the manual's, and `device` changes what the phone reports. */
export async function focusAndConnectivity(origin, environment, device) {
  const client = open(origin, [
    plugins.refetchPlugin({ environment }),
    plugins.pollingPlugin({ environment }),
  ]);
  const seen = {};
  let attempts = 0;
  client.on(({ type }) => type === "call" && attempts++);
  const idle = () => until(() => !client.host.running.size);
  async function callsAfter(change) {
    await idle();
    const before = attempts;
    change();
    await pause(100);
    await idle();
    return attempts - before;
  }

  const read = (options) => observeRead(client, (api) => api("count/live").GET(), options);
  await whileMounted(read(), async (state) => {
    await until(() => state().data);
    seen.background = await callsAfter(() => device.setAppState("background"));
    seen.foreground = await callsAfter(() => device.setAppState("active"));
    seen.offline = await callsAfter(() => device.setConnected(false));
    seen.online = await callsAfter(() => device.setConnected(true));
    seen.stillOnline = await callsAfter(() => device.setConnected(true));
  });
  await whileMounted(read({ pollingInterval: 10, refetch: false }), async (state) => {
    const polls = () => ((from) => until(() => state().data > from + 2))(state().data);
    await polls();
    device.setAppState("background");
    seen.pollsInBackground = await callsAfter(() => {});
    device.setAppState("active");
    await polls();
    device.setConnected(false);
    seen.pollsOffline = await callsAfter(() => {});
    device.setConnected(true);
    await polls();
  });
  return seen;
}
