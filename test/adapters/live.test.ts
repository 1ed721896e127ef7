import {
  cachePlugin,
  debouncePlugin,
  invalidationPlugin,
  pollingPlugin,
  refetchPlugin,
  retryPlugin,
} from "headgate/plugins";
import { beforeEach, expect, test, vi } from "vitest";
import { json } from "../support/api";
import { setUpStreams } from "../support/streams";
import { elapse, mount, setUp } from "./harness";

beforeEach(() => void vi.useFakeTimers());

test("two components poll one key and one unmounts: one request per interval", async () => {
  const { client, sent } = setUp([pollingPlugin()], { answer: (_exchange, index) => index });
  const poll = () =>
    mount("Read", client, (api) => api("jobs").GET(), { options: { pollingInterval: 1000 } });
  const [first, second] = [await poll(), await poll()];
  await elapse();
  const mounts = sent.length;
  await elapse(3000);
  expect(sent).toHaveLength(mounts + 3);
  await first.unmount();
  await elapse(3000);
  expect([sent.length, second.state.data]).toEqual([mounts + 6, mounts + 5]);
  await second.unmount();
  await elapse(3000);
  expect(sent).toHaveLength(mounts + 6);
});

test("focus and visibility fire together with three readers: one request, only if stale", async () => {
  const { client, sent } = setUp([cachePlugin({ staleTime: 5000 }), refetchPlugin()], {
    answer: (_exchange, index) => index,
  });
  const read = () => mount("Read", client, (api) => api("orders").GET());
  await client.api("orders").GET();
  const views = [await read(), await read(), await read()];
  async function comeBack() {
    document.dispatchEvent(new Event("visibilitychange"));
    window.dispatchEvent(new Event("focus"));
    await elapse();
  }
  await comeBack();
  expect(sent).toHaveLength(1);
  await elapse(5000);
  await comeBack();
  expect([sent.length, ...views.map(({ state }) => state.data)]).toEqual([2, 1, 1, 1]);
});

test("two components debounce different queries on one route: both get data", async () => {
  const { client, sent } = setUp([debouncePlugin()], { answer: ({ path }) => path });
  const search = () =>
    mount("Read", client, (api, { text }) => text && api("search").GET({ query: { text } }), {
      props: { text: "" },
      options: { debounce: 300 },
    });
  const [first, second] = [await search(), await search()];
  await first.setProps({ text: "t" });
  await second.setProps({ text: "coffee" });
  await elapse(100);
  await first.setProps({ text: "tea" });
  await elapse(300);
  expect([first.state.data, second.state.data]).toEqual(["search?text=tea", "search?text=coffee"]);
  expect(sent).toHaveLength(2);
});

test("two POST streams to one URL: two connections, and neither reconnects", async () => {
  const { client, sent, streams } = setUpStreams([retryPlugin()]);
  const ask = (prompt: string) =>
    mount("SSE", client, (api) => api("chat").POST({ body: { prompt } }), { strict: true });
  const [first, second] = [await ask("a"), await ask("b")];
  await elapse();
  streams[0]!.write("data: for a\n\n");
  streams[1]!.write("data: for b\n\n");
  await elapse();
  streams[0]!.close();
  streams[1]!.drop();
  await elapse(600_000);
  expect(sent.map(({ body }) => body)).toEqual(['{"prompt":"a"}', '{"prompt":"b"}']);
  expect(first.state).toMatchObject({ data: { message: "for a" }, error: undefined });
  expect(second.state).toMatchObject({ data: { message: "for b" }, error: { kind: "network" } });
});

test("a stream's reconnects run out: isConnected is false and error is set", async () => {
  const { client, sent, streams } = setUpStreams([], {
    refuse: (index) => (index ? json({}, { status: 502 }) : undefined),
  });
  const view = await mount("SSE", client, (api) => api("feed").GET(), {
    options: { reconnect: { retries: 2 } },
  });
  await elapse();
  expect(view.state).toMatchObject({ isConnected: true, loading: false });
  streams[0]!.drop();
  await elapse(60_000);
  expect(view.state).toMatchObject({ isConnected: false, loading: false, error: { status: 502 } });
  expect(sent).toHaveLength(3);
});

test("a stream follows its props, renders in batches, and closes on unmount", async () => {
  const { client, streams } = setUpStreams();
  const view = await mount("SSE", client, (api, { room }) => api(`rooms/${room}`).GET(), {
    props: { room: 1 },
  });
  expect(view.frames[0]).toMatchObject({ loading: true, isConnected: false });
  await elapse();
  for (let count = 1; count <= 100; count++) {
    streams[0]!.write(`data: ${count}\n\n`);
    await elapse(1);
  }
  await elapse(30);
  expect(view.state.data).toEqual({ message: 100 });
  const rendered = view.frames.length;
  expect(rendered).toBeLessThan(12);
  await view.setProps({ room: 2 });
  expect(view.frames[rendered]).toMatchObject({ loading: true, isConnected: false });
  expect(view.frames[rendered]!.data).toEqual({});
  await view.unmount();
  await elapse();
  expect(streams.map(({ isCancelled }) => isCancelled)).toEqual([true, true]);
});

test("a queue shows its tasks, and finishes them after its component has gone", async () => {
  const { client, sent } = setUp([invalidationPlugin()]);
  const view = await mount("Queue", client, (api) => api("files").POST, {
    options: { concurrency: 1 },
    strict: true,
  });
  const results = ["a", "b", "c"].map((id) => view.actions.trigger({ id, body: id }));
  await elapse();
  sent[0]!.reply("saved");
  await elapse();
  expect(view.state).toMatchObject({
    tasks: [{ id: "a", data: "saved" }, { status: "running" }, { status: "pending" }],
    stats: { pending: 1, running: 1, success: 1, percentage: 33 },
  });
  await view.unmount();
  for (const index of [1, 2]) {
    sent[index]!.reply("saved");
    await elapse();
  }
  expect(await Promise.all(results)).toMatchObject(Array(3).fill({ ok: true }));
});
