import { Headgate, observeQueue, observeReads } from "headgate";
import { invalidationPlugin } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, setUp } from "../support/api";
import { expectLinear, range } from "./support";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const order = (id: number) => (api) => api("orders/:id").GET({ params: { id } });

/** A subscribed list. `view.work` counts the elements that its listener has been shown. */
function watch(size: number) {
  const { client, sent } = setUp([invalidationPlugin()]);
  const reads = observeReads(client, (api) => range(size).map((id) => order(id)(api)));
  const view = { work: 0, data: [] as unknown[] };
  const leave = reads.subscribe(() => {
    view.data = reads.getSnapshot().map(({ data }) => data);
    view.work += size;
  });
  async function answerOneByOne(value: unknown) {
    for (const exchange of sent.splice(0)) {
      exchange.reply(value);
      await vi.advanceTimersByTimeAsync(1);
    }
  }
  return { client, sent, reads, view, leave, answerOneByOne };
}

async function watchLoaded(size: number) {
  const list = watch(size);
  await list.answerOneByOne("old");
  list.view.work = 0;
  return list;
}

describe("a list of reads", () => {
  test("is invalidated at a cost that follows its length, and shows the last response at once", () =>
    expectLinear(50, async (size) => {
      const { client, view, answerOneByOne } = await watchLoaded(size);
      void client.invalidate("orders/*");
      await elapse();
      await answerOneByOne("new");
      expect(view.data).toEqual(Array(size).fill("new"));
      return view.work;
    }));

  test("so is its first load", () =>
    expectLinear(50, async (size) => {
      const { view, answerOneByOne } = watch(size);
      await answerOneByOne("first");
      expect(view.data).toEqual(Array(size).fill("first"));
      return view.work;
    }));

  test("and setData on each read in turn", () =>
    expectLinear(50, async (size) => {
      const { client, view } = await watchLoaded(size);
      for (const id of range(size)) {
        client.setData(order(id), "pushed");
        await vi.advanceTimersByTimeAsync(1);
      }
      await elapse(size / 20);
      expect(view.data).toEqual(Array(size).fill("pushed"));
      return view.work;
    }));

  test("shows a lone change at once, however long it is", async () => {
    const { client, view } = await watchLoaded(200);
    client.setData(order(7), "mine");
    expect(view.data[7]).toBe("mine");
  });

  /** A list in which so many changes have come that the last is waiting. */
  async function watchBusy() {
    const list = watch(200);
    let count = 0;
    do {
      list.client.setData(order(0), ++count);
      await elapse();
    } while (list.view.data[0] === count && count < 100);
    expect(list.view.data[0]).toBe(count - 1);
    return { ...list, count };
  }

  test("has a current snapshot while a change waits, and publishes it soon", async () => {
    const { reads, view, count } = await watchBusy();
    expect(reads.getSnapshot()[0]!.data).toBe(count);
    await elapse(10);
    expect(view.data[0]).toBe(count);
  });

  test.each(["reset", "clearCache", "setScope"])("never holds back a %s", async (method) => {
    const { client, view } = await watchBusy();
    if (method === "clearCache") client.host.store.clear();
    else if (method === "reset") client.reset();
    else client.setScope("next");
    await elapse();
    expect(view.data).toEqual(Array(200).fill(undefined));
  });

  test("leaves no timer when it is left", async () => {
    const { client, leave } = await watchBusy();
    leave();
    await client.dispose();
    await elapse();
    expect(vi.getTimerCount()).toBe(0);
  });
});

test("a queue whose tasks come one after another costs what their number does", () =>
  expectLinear(100, async (size) => {
    const client = new Headgate("/api", { fetch: async () => new Response(null, { status: 204 }) });
    const queue = observeQueue(client, (api) => api("orders").POST);
    let work = 0;
    let done = 0;
    queue.subscribe(() => {
      const { tasks, stats } = queue.getSnapshot();
      work += tasks.length;
      done = stats.success;
    });
    for (const id of range(size)) await queue.trigger({ body: { id } });
    await elapse(size / 20);
    expect(done).toBe(size);
    return work;
  }));
