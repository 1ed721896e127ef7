import { NgZone } from "@angular/core";
import { TestBed } from "@angular/core/testing";
import { RequestError } from "headgate";
import { fromCall } from "headgate/angular/rxjs";
import { memoryBackend } from "headgate/backends";
import {
  deduplicationPlugin,
  outboxPlugin,
  recommendedPlugins,
  retryPlugin,
  serialPlugin,
  validatePlugin,
} from "headgate/plugins";
import { firstValueFrom, Subject, switchMap, type Observable } from "rxjs";
import { describe, expect, inject, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { elapse, json, setUp } from "../harness";

const orders = (api) => api("orders").GET();
const add = (api) => api("orders").POST;
const body = { item: "Tea" };

function watch(source: Observable<unknown>) {
  const seen: unknown[] = [];
  const subscription = source.subscribe({
    next: (value) => seen.push(value),
    error: (error) => seen.push(`error ${error.kind}`),
    complete: () => seen.push("complete"),
  });
  return { seen, stop: () => subscription.unsubscribe() };
}

test("each subscription runs the selector and makes a call", async () => {
  const { client, sent } = setUp([], { answer: ({ path }) => path });
  let id = 0;
  const order$ = fromCall(client, (api) => api("orders/:id").GET({ params: { id: ++id } }));
  await elapse();
  expect(sent).toEqual([]);
  const [first, second] = [watch(order$), watch(order$)];
  await elapse();
  expect([...first.seen, ...second.seen]).toEqual(["orders/1", "complete", "orders/2", "complete"]);
});

test("a definition brings its options but not its select, and a cache hit is async", async () => {
  const { client, sent } = setUp([...recommendedPlugins(), validatePlugin()], {
    answer: () => "7",
  });
  const options = { staleTime: 60_000, schema: z.coerce.number(), select: () => "selected" };
  const count = client.define(orders, options);
  expect(await firstValueFrom(fromCall(client, count))).toBe(7);
  const { seen } = watch(fromCall(client, () => count));
  expect(seen).toEqual([]);
  await elapse();
  expect([seen, sent.length]).toEqual([[7, "complete"], 1]);
  await firstValueFrom(fromCall(client, count, { force: true }));
  expect(sent).toHaveLength(2);
});

test("it errors with the call's error, which onError hears once", async () => {
  const onError = vi.fn();
  const { client } = setUp([], { onError, answer: () => json({ why: "no" }, { status: 404 }) });
  const error = await firstValueFrom(fromCall(client, orders)).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(RequestError);
  expect(error).toMatchObject({ kind: "http", status: 404, body: { why: "no" } });
  expect(onError.mock.calls.map(([heard]) => heard)).toEqual([error]);
});

test.each([
  ["is falsy", () => undefined, "complete"],
  ["throws", () => JSON.parse("{"), "error plugin"],
  ["lacks a param", (api) => api("orders/:id").GET(), "error invalid-input"],
  ["has a wrong signal", (api) => api("orders").GET({ signal: {} }), "error invalid-input"],
  ["is a stream", (api) => api.stream(["prices"], () => []), "error invalid-input"],
])("a selector that %s sends nothing", async (_, selector, outcome) => {
  const { client, sent } = setUp();
  const { seen } = watch(fromCall(client, selector));
  await elapse();
  expect([seen, sent]).toEqual([[outcome], []]);
});

test("wrong arguments throw at once", () => {
  expect(() => fromCall(orders as never, orders)).toThrow(/a Headgate client/);
  expect(() => fromCall(setUp().client, Promise.resolve() as never)).toThrow(/a selector/);
});

test("switchMap aborts the earlier request, which is no error", async () => {
  const onError = vi.fn();
  const { client, sent } = setUp(recommendedPlugins(), { onError });
  const ids = new Subject<number>();
  const order = (id) => fromCall(client, (api) => api("orders/:id").GET({ params: { id } }));
  const { seen } = watch(ids.pipe(switchMap(order)));
  for (const id of [1, 2, 2]) {
    ids.next(id);
    await elapse();
  }
  expect(sent.map(({ signal }) => signal.aborted)).toEqual([true, true, false]);
  sent[2].reply("rum");
  await elapse();
  expect([seen, onError.mock.calls]).toEqual([["rum"], []]);
});

test("unsubscribing ends a backoff", async () => {
  vi.useFakeTimers();
  const { client, sent } = setUp([retryPlugin()], { answer: () => json({}, { status: 500 }) });
  const { stop } = watch(fromCall(client, orders));
  await elapse();
  stop();
  await elapse(60_000);
  expect(sent).toHaveLength(1);
});

test("a shared request goes on until its last subscriber leaves", async () => {
  const { client, sent } = setUp([deduplicationPlugin()]);
  const [first, second] = [watch(fromCall(client, orders)), watch(fromCall(client, orders))];
  first.stop();
  await elapse();
  expect(sent.map(({ signal }) => signal.aborted)).toEqual([false]);
  second.stop();
  await elapse();
  expect(sent[0].signal.aborted).toBe(true);
});

test("the call's own signal aborts it, also before it starts", async () => {
  const { client, sent } = setUp();
  const controller = new AbortController();
  const orders$ = fromCall(client, (api) => api("orders").GET({ signal: controller.signal }));
  const during = watch(orders$);
  await elapse();
  controller.abort();
  const late = watch(orders$);
  await elapse();
  expect([...during.seen, ...late.seen]).toEqual(["error aborted", "error aborted"]);
  expect(sent.map(({ signal }) => signal.aborted)).toEqual([true]);
});

test("reset ends it as aborted", async () => {
  const { client, sent } = setUp();
  const { seen } = watch(fromCall(client, orders));
  await elapse();
  client.reset();
  await elapse();
  expect([seen, sent[0].signal.aborted]).toEqual([["error aborted"], true]);
});

test("a streamed body outlives the subscription", async () => {
  const { client, sent } = setUp([], { answer: () => new Response("tea") });
  const stream = await firstValueFrom(fromCall(client, orders, { responseType: "stream" }));
  expect(sent[0].signal.aborted).toBe(false);
  expect(await (stream as ReadableStream).getReader().read()).toMatchObject({ done: false });
});

test.runIf(inject("adapter") === "angular-zones")("it emits in its subscriber's zone", async () => {
  const { client, sent } = setUp();
  const zones: boolean[] = [];
  TestBed.inject(NgZone).run(() =>
    fromCall(client, orders).subscribe(() => zones.push(NgZone.isInAngularZone())),
  );
  await elapse();
  sent[0].reply([]);
  await elapse();
  expect(zones).toEqual([true]);
});

describe("writes", () => {
  test.each([
    ["a call", (api) => api("orders").POST({ body }), undefined],
    ["an endpoint", add, { body }],
    ["a function", (api) => api.write(["orders"], (input) => input.body), { body }],
  ])("%s is sent and invalidates", async (_, selector, input) => {
    const answer = (exchange) => JSON.parse(exchange.body ?? "[]");
    const { client, api } = setUp(recommendedPlugins({ staleTime: 60_000 }), { answer });
    await orders(api);
    expect(await firstValueFrom(fromCall(client, selector, input))).toEqual(body);
    expect((await orders(api)).source).toBe("network");
  });

  test("one that is unsubscribed from is aborted, and still invalidates", async () => {
    const { client, api, sent } = setUp(recommendedPlugins({ staleTime: 60_000 }));
    client.setData(orders, []);
    const { stop } = watch(fromCall(client, add, { body }));
    await elapse();
    stop();
    void orders(api);
    await elapse();
    expect(sent.map(({ method, signal }) => `${method} ${signal.aborted}`)).toEqual([
      "POST true",
      "GET false",
    ]);
  });

  test("a serial one that still waits is never sent", async () => {
    const { client, sent } = setUp([serialPlugin()]);
    const add$ = fromCall(client, add, { body, serial: "orders" });
    watch(add$);
    watch(add$).stop();
    await elapse();
    sent[0].reply({});
    await elapse();
    expect(sent).toHaveLength(1);
  });

  function startOutbox() {
    const outbox = outboxPlugin({ backend: memoryBackend(), routes: { "POST orders": {} } });
    const tab = setUp([outbox], { scope: "ann" });
    onTestFinished(() => void tab.client.dispose());
    return tab;
  }

  test("the outbox delivers those being sent, waiting or not yet stored", async () => {
    const { client, sent } = startOutbox();
    const watchers = [1, 2].map((item) => watch(fromCall(client, add, { body: { item } })));
    await elapse();
    watchers.push(watch(fromCall(client, add, { body: { item: 3 } })));
    for (const { stop } of watchers) stop();
    for (const index of [0, 1, 2]) {
      await elapse();
      expect([sent[index].body, sent[index].signal.aborted]).toEqual([
        `{"item":${index + 1}}`,
        false,
      ]);
      sent[index].reply({});
    }
    await client.outbox.drain();
    expect([sent.length, await client.outbox.list()]).toEqual([3, []]);
  });

  test("its own signal takes a write out of the outbox", async () => {
    const { client } = startOutbox();
    const controller = new AbortController();
    watch(fromCall(client, add, { body }));
    const { seen } = watch(fromCall(client, add, { body, signal: controller.signal }));
    await elapse();
    expect(await client.outbox.list()).toHaveLength(2);
    controller.abort();
    await elapse();
    expect([seen, (await client.outbox.list()).length]).toEqual([["error aborted"], 1]);
  });
});
