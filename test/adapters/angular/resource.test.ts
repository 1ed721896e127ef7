import { resource, resourceFromSnapshots, signal, type Resource } from "@angular/core";
import { TestBed } from "@angular/core/testing";
import { RequestError } from "headgate";
import { asResource, create } from "headgate/angular";
import { cachePlugin, invalidationPlugin } from "headgate/plugins";
import { expect, test } from "vitest";
import { elapse, json, setUp } from "../harness";
import { component } from "../harness/angular";

const failed = () => json({}, { status: 500 });
const inContext = <Value>(work: () => Value) => TestBed.runInInjectionContext(work);

function start(options = {}, id = signal<number | undefined>(1)) {
  const { client, sent } = setUp([cachePlugin({ staleTime: 60_000 }), invalidationPlugin()]);
  const selector = (api) => id() && api("orders/:id").GET({ params: { id: id() } });
  const read = inContext(() => create(client).injectRead(selector, options));
  async function reply(value: unknown) {
    await elapse();
    sent.at(-1)!.reply(value);
    await elapse();
  }
  return { client, sent, id, selector, read, reply, order: asResource(read) };
}

/** All that a resource shows. Errors are compared by where they appear. */
function stateOf(shown: Resource<unknown>) {
  let value: unknown;
  try {
    value = shown.value();
  } catch (thrown) {
    value = { throwsError: thrown instanceof Error && thrown.cause === shown.error() };
  }
  const snapshot = shown.snapshot();
  return {
    value,
    status: shown.status(),
    hasValue: shown.hasValue(),
    isLoading: shown.isLoading(),
    hasError: shown.error() instanceof Error,
    snapshot:
      "error" in snapshot ? { ...snapshot, error: snapshot.error === shown.error() } : snapshot,
  };
}

const summaryOf = (shown: Resource<unknown>) => [shown.status(), shown.value()];

test("it goes through the same states as Angular's own resource", async () => {
  const { id, read, order, reply } = start({}, signal(undefined));
  let pending;
  const loader = () => new Promise((resolve, reject) => (pending = { resolve, reject }));
  const own = inContext(() => resource({ params: id, loader }));
  const reload = () => void (own.reload(), read.trigger());
  const answer = (value, response = value) => (pending.resolve(value), reply(response));
  const fail = () => (pending.reject(new Error("down")), reply(failed()));
  const steps: [string, () => unknown][] = [
    ["idle", () => {}],
    ["loading", () => id.set(1)],
    ["resolved", () => answer("tea")],
    ["reloading", reload],
    ["resolved", () => answer(null)],
    ["reloading", reload],
    ["error", fail],
    ["loading", () => id.set(2)],
    ["error", fail],
    ["loading", () => id.set(3)],
    ["resolved", () => answer(undefined, new Response(null, { status: 204 }))],
    ["reloading", reload],
    ["idle", () => id.set(undefined)],
  ];
  for (const [status, step] of steps) {
    await step();
    expect(stateOf(order)).toEqual(stateOf(own));
    await elapse();
    expect(stateOf(order)).toEqual({ ...stateOf(own), status });
    expect(stateOf(resourceFromSnapshots(order.snapshot))).toEqual(stateOf(own));
  }
});

test("a failed refetch is an error, and the data returns with the next one", async () => {
  const { client, read, order, reply } = start();
  await reply("tea");
  void client.invalidate("orders/1");
  await reply(failed());
  expect(order.error()).toBeInstanceOf(RequestError);
  expect(order.error()).toBe(read.error());
  expect(() => order.value()).toThrow(/hasValue.*GET \/orders\/1/);
  expect([order.hasValue(), read.data()]).toEqual([false, "tea"]);
  void client.invalidate("orders/1");
  await elapse();
  expect([...summaryOf(order), order.error()]).toEqual(["reloading", "tea", undefined]);
  await reply("rum");
  expect(summaryOf(order)).toEqual(["resolved", "rum"]);
});

test.each(["trigger", "invalidate"])("after a first failure, %s makes it loading", async (how) => {
  const { client, read, order, reply } = start();
  await reply(failed());
  void (how === "trigger" ? read.trigger() : client.invalidate("orders/1"));
  await elapse();
  expect([...summaryOf(order), order.error()]).toEqual(["loading", undefined, undefined]);
});

test("initial data is a value while idle or loading, like defaultValue", async () => {
  const { id, order, reply } = start({ initialData: "none" }, signal(undefined));
  expect(summaryOf(order)).toEqual(["idle", "none"]);
  id.set(1);
  expect([...summaryOf(order), order.hasValue()]).toEqual(["loading", "none", true]);
  await reply(failed());
  expect([order.status(), order.hasValue()]).toEqual(["error", false]);
});

test("the last key's data is a value while the next is loading", async () => {
  const { id, order, reply } = start({ keepPreviousData: true });
  await reply("tea");
  id.set(2);
  expect(summaryOf(order)).toEqual(["loading", "tea"]);
  await reply("rum");
  id.set(1);
  expect(summaryOf(order)).toEqual(["resolved", "tea"]);
});

test("a disabled read is idle until data is stored, and after a change of user", async () => {
  const { client, selector, order } = start({ enabled: false });
  await elapse();
  expect(summaryOf(order)).toEqual(["idle", undefined]);
  client.setData(selector, "tea");
  await elapse();
  expect(summaryOf(order)).toEqual(["resolved", "tea"]);
  client.setScope("bob");
  expect(summaryOf(order)).toEqual(["idle", undefined]);
});

test("an aborted first load is idle", async () => {
  const { read, order } = start();
  await elapse();
  read.abort();
  await elapse();
  expect(summaryOf(order)).toEqual(["idle", undefined]);
});

test("select may give undefined, or throw", async () => {
  const { read, order, reply } = start({ select: (data) => data.owner.name });
  await reply({ owner: {} });
  expect([...summaryOf(order), order.hasValue()]).toEqual(["resolved", undefined, false]);
  void read.trigger();
  await reply({});
  expect(order.error()).toMatchObject({ kind: "plugin" });
});

test("a template follows it", async () => {
  const { client, sent } = setUp();
  class Page {
    order = asResource(create(client).injectRead((api) => api("orders").GET()));
  }
  const template = "{{ order.hasValue() ? order.value() : order.status() }}";
  const fixture = TestBed.createComponent(component(template, [], Page));
  fixture.autoDetectChanges();
  await elapse();
  expect(fixture.nativeElement.textContent).toBe("loading");
  sent[0].reply("tea");
  await fixture.whenStable();
  expect(fixture.nativeElement.textContent).toBe("tea");
});

test("anything but a read is refused", () => {
  expect(() => asResource(undefined as never)).toThrow(/what injectRead returns/);
});
