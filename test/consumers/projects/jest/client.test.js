/* eslint-disable @typescript-eslint/no-require-imports -- Jest runs CommonJS */
const { form, Headgate, observeRead, observeSSE } = require("headgate");
const plugins = require("headgate/plugins");
const { createFakeServer, whenIdle } = require("headgate/testing");

function open(handlers) {
  const { cachePlugin, invalidationPlugin, rateLimitPlugin } = plugins;
  const fetch = createFakeServer("/api", handlers);
  return new Headgate("/api", { fetch }).use([
    cachePlugin(),
    invalidationPlugin(),
    rateLimitPlugin(),
  ]);
}

it("runs in jsdom", () => expect(navigator.userAgent).toContain("jsdom"));

it("reads, writes and refetches", async () => {
  const orders = [];
  const client = open({
    orders: { GET: () => orders, POST: ({ body }) => void orders.push(body) },
  });
  const list = observeRead(client, (api) => api("orders").GET());
  const stop = list.subscribe(() => {});
  await whenIdle(client);
  void client.api("orders").POST({ body: { item: "Zoë" } });
  await whenIdle(client);
  expect(list.getSnapshot().data).toEqual([{ item: "Zoë" }]);
  stop();
});

it("answers 501 without a handler", async () => {
  const { error } = await open({}).api("orders").GET();
  expect(error.body.message).toContain("no handler for GET orders");
});

it("uploads a File", async () => {
  const { api } = open({ files: { POST: ({ body: { file } }) => [file.name, file.size] } });
  const { data } = await api("files").POST({ body: form({ file: new File(["a,b"], "a.csv") }) });
  expect(data).toEqual(["a.csv", 3]);
});

it.each([
  ["a typed array", () => new Uint8Array([0, 200])],
  ["a buffer", () => new Uint8Array([0, 200]).buffer],
  ["a buffer from outside the page", () => new Response(new Uint8Array([0, 200])).arrayBuffer()],
  ["a Blob", () => new Blob([new Uint8Array([0, 200])])],
  ["a File", () => new File([new Uint8Array([0, 200])], "a.bin")],
])("answers with the bytes of %s", async (_, GET) => {
  const { data } = await open({ file: { GET } }).api("file").GET({ responseType: "arrayBuffer" });
  expect([...new Uint8Array(data)]).toEqual([0, 200]);
});

it("times out and aborts", async () => {
  const { api } = open({ slow: { GET: () => new Promise(() => {}) } });
  expect((await api("slow").GET({ timeout: 10 })).error.kind).toBe("timeout");
  const controller = new AbortController();
  const call = api("slow").GET({ signal: controller.signal });
  controller.abort();
  expect((await call).error.kind).toBe("aborted");
});

it("reads a stream", async () => {
  const { data } = await open({ file: { GET: () => 1 } })
    .api("file")
    .GET({ responseType: "stream" });
  expect(await new Response(data).text()).toBe("1");
});

it("follows an event stream", async () => {
  const headers = { "content-type": "text/event-stream" };
  const client = open({ events: { GET: () => new Response("data: Zoë\n\n", { headers }) } });
  let stop;
  const event = await new Promise((onEvent) => {
    stop = observeSSE(client, (api) => api("events").GET(), { onEvent }).subscribe(() => {});
  });
  stop();
  expect(event.data).toBe("Zoë");
});
