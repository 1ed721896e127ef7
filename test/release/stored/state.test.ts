import { runInNewContext } from "node:vm";
import { afterEach, expect, test, vi } from "vitest";
import { json } from "../support/api";
import { contentOf, everyValue, openClient, orders, reads } from "./samples";
import { current, first, type Version } from "./versions";

function start(version: Version) {
  const plugins = [version.cachePlugin({ staleTime: 3_600_000 }), version.invalidationPlugin()];
  const answer = ({ path }) => json({ path }, { status: 203, headers: { etag: '"v3"' } });
  return openClient(version, plugins, { answer, scope: "ada" });
}

const render = () => start(first).client.fork({ scope: "ada" });
const snapshotOf = (version: Version, client: unknown, select = orders) =>
  version.observeRead(client, select).getSnapshot();

afterEach(() => void vi.unstubAllGlobals());

test.each(reads)("the state of a read hydrates: $name", async ({ select }) => {
  const fork = render();
  const rendered = await select(fork.api);
  const { client, api, sent } = start(current);
  current.hydrate(client, first.dehydrate(fork));
  expect(snapshotOf(current, client, select).updatedAt).toBe(
    snapshotOf(first, fork, select).updatedAt,
  );
  expect(contentOf(await select(api))).toEqual(contentOf(rendered));
  expect(sent).toEqual([]);
});

test("parsed state keeps every kind of value, and its tags", async () => {
  const fork = render();
  await fork.api("orders").GET({ tags: ["self", "board"] });
  fork.setData(orders, everyValue());
  const { client } = start(current);
  current.hydrate(client, JSON.parse(first.dehydrate(fork)));
  expect(snapshotOf(current, client).data).toStrictEqual(everyValue());
  expect(snapshotOf(current, client).stale).toBe(false);
  await client.invalidate("board");
  expect(snapshotOf(current, client).stale).toBe(true);
});

test("streamed state hydrates", async () => {
  const fork = render();
  fork.setData(orders, everyValue());
  const page = new Response("<!doctype html><html><body><p>Orders</p></body></html>");
  const html = await new Response(page.body!.pipeThrough(first.dehydrateStream(fork))).text();

  const window = {};
  for (const [, script] of html.matchAll(/<script[^>]*>(.*?)<\/script>/gs)) {
    runInNewContext(script, { self: window, document: { currentScript: { remove() {} } } });
  }
  for (const [name, value] of Object.entries(window)) vi.stubGlobal(name, value);
  const { client } = start(current);
  current.hydrateStream(client);
  expect(snapshotOf(current, client).data).toEqual(everyValue());
});
