import { observeQueue, observeRead } from "headgate";
import { cachePlugin, invalidationPlugin } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, setUp } from "../support/api";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function setUpQueue(options = {}, clientOptions: Parameters<typeof setUp>[1] = {}) {
  const { client, sent } = setUp(
    [cachePlugin({ staleTime: Infinity }), invalidationPlugin()],
    clientOptions,
  );
  const queue = observeQueue(client, (api) => api("files").POST, options);
  const add = (...ids: string[]) => ids.map((id) => queue.trigger({ id, body: id }));
  const statuses = () => queue.getSnapshot().tasks.map(({ id, status }) => `${id} ${status}`);
  const bodies = () => sent.map(({ body }) => body);
  return { client, sent, queue, add, statuses, bodies };
}

const after = (delay: number) => new Promise((resolve) => setTimeout(resolve, delay, []));

describe("running", () => {
  test("runs three at a time, in order, and counts them", async () => {
    const { sent, queue, add, bodies } = setUpQueue();
    const results = add("a", "b", "c", "d", "e");
    expect(bodies()).toEqual(["a", "b", "c"]);
    sent[0]!.reply("saved");
    sent[1]!.reply({ message: "no" }, { status: 422 });
    await elapse();
    expect(bodies()).toEqual(["a", "b", "c", "d", "e"]);
    expect(await results[0]).toMatchObject({ ok: true, data: "saved" });
    const { tasks, stats } = queue.getSnapshot();
    expect(tasks[0]).toEqual({
      id: "a",
      status: "success",
      input: { body: "a" },
      data: "saved",
      error: undefined,
      progress: { direction: "download", loaded: 7, total: undefined },
    });
    expect(tasks[1]).toMatchObject({ status: "error", error: { status: 422 } });
    expect(stats).toEqual({
      pending: 0,
      running: 3,
      success: 1,
      failed: 1,
      total: 5,
      percentage: 40,
    });
  });

  test("starts waiting tasks by priority", async () => {
    const { queue, add, bodies } = setUpQueue({ concurrency: 1 }, { answer: () => 1 });
    add("a", "b");
    void queue.trigger({ body: "urgent", priority: 1 });
    await elapse();
    expect(bodies()).toEqual(["a", "urgent", "b"]);
  });

  test("pauses, resumes, and keeps a concurrency until the option changes", async () => {
    const { sent, queue, add } = setUpQueue({ concurrency: 1 });
    queue.pause();
    add("a", "b", "c", "d");
    await elapse();
    expect(sent).toHaveLength(0);
    queue.resume();
    queue.setConcurrency(2);
    queue.update((api) => api("files").POST, { concurrency: 1 });
    sent[0]!.reply();
    await elapse();
    expect(queue.getSnapshot().stats.running).toBe(2);
    queue.update((api) => api("files").POST, { concurrency: 3 });
    expect(sent).toHaveLength(4);
  });

  test("goes on when the last subscriber leaves", async () => {
    const { queue, add } = setUpQueue({ concurrency: 1 }, { answer: () => after(10) });
    const unsubscribe = queue.subscribe(() => {});
    const results = add("a", "b");
    unsubscribe();
    await elapse(20);
    expect((await Promise.all(results)).map(({ ok }) => ok)).toEqual([true, true]);
  });

  test("counts upload progress in the total, and keeps other tasks' identity", async () => {
    const reports: ((loaded: number) => void)[] = [];
    const onProgress = vi.fn();
    const { queue, add } = setUpQueue(
      { onProgress },
      {
        transport: (_url, _init, options) =>
          new Promise(() =>
            reports.push((loaded) =>
              options.onProgress!({ direction: "upload", loaded, total: 10 }),
            ),
          ),
      },
    );
    add("a", "b");
    const before = queue.getSnapshot().tasks;
    reports[0]!(5);
    expect(queue.getSnapshot().stats.percentage).toBe(25);
    expect(queue.getSnapshot().tasks[0]!.progress).toMatchObject({ loaded: 5 });
    expect(queue.getSnapshot().tasks[1]).toBe(before[1]);
    for (const report of reports) report(10);
    expect(queue.getSnapshot().stats.percentage).toBe(99);
    expect(onProgress).toHaveBeenCalledTimes(3);
  });
});

describe("ending tasks", () => {
  test("aborts one task or all, and sends none of those that waited", async () => {
    const { sent, queue, add, statuses, bodies } = setUpQueue({ concurrency: 1 });
    const results = add("a", "b", "c", "d");
    queue.abort("b");
    queue.abort("a");
    expect(sent[0]!.signal.aborted).toBe(true);
    expect(statuses()).toEqual(["a aborted", "b aborted", "c running", "d pending"]);
    queue.abort();
    await elapse();
    expect(bodies()).toEqual(["a", "c"]);
    for (const result of results) expect((await result).error?.kind).toBe("aborted");
  });

  test("a signal and a deadline reach a task that waits", async () => {
    const { sent, queue, add } = setUpQueue({ concurrency: 1 });
    const controller = new AbortController();
    add("a");
    const signalled = queue.trigger({ signal: controller.signal });
    const late = queue.trigger({ deadline: 50 });
    controller.abort();
    expect((await signalled).error?.kind).toBe("aborted");
    expect((await queue.trigger({ signal: controller.signal })).error?.kind).toBe("aborted");
    await elapse(50);
    expect((await late).error?.kind).toBe("timeout");
    expect(sent).toHaveLength(1);
  });

  test("retries failed and aborted tasks in place, and no others", async () => {
    const { sent, queue, add, statuses, bodies } = setUpQueue();
    add("a", "b", "c");
    sent[0]!.drop();
    sent[1]!.reply();
    queue.abort("c");
    await elapse();
    const retried = queue.retry();
    expect(statuses()).toEqual(["a running", "b success", "c running"]);
    expect(queue.getSnapshot().tasks[0]!.error).toBeUndefined();
    for (const exchange of sent) exchange.reply();
    await retried;
    expect(bodies()).toEqual(["a", "b", "c", "a", "c"]);
    expect(queue.getSnapshot().stats).toMatchObject({ success: 3, failed: 0, percentage: 100 });
  });

  test("remove and clear abort what they take off the list", async () => {
    const { sent, queue, add, statuses } = setUpQueue({ concurrency: 1 });
    add("a", "b", "c");
    queue.remove("a");
    queue.remove("unknown");
    await elapse();
    expect(statuses()).toEqual(["b running", "c pending"]);
    queue.clear();
    await elapse();
    expect(sent.map(({ signal }) => signal.aborted)).toEqual([true, true]);
    expect(queue.getSnapshot()).toEqual({
      tasks: [],
      stats: { pending: 0, running: 0, success: 0, failed: 0, total: 0, percentage: 0 },
    });
  });
});

describe("bad input", () => {
  test.each([0, -1, NaN, "2"])("a concurrency of %s names the option", (concurrency) => {
    expect(() => setUpQueue({ concurrency })).toThrow(/concurrency must be a number of at least 1/);
  });

  test("an id in use is refused until its task has ended, and made-up ids never collide", async () => {
    const { sent, queue, add, statuses } = setUpQueue();
    add("task-1");
    expect((await add("task-1")[0]!).error?.message).toMatch(/unfinished task with the id task-1/);
    void queue.trigger();
    sent[0]!.reply();
    await elapse();
    add("task-1");
    expect(statuses()).toEqual(["task-1 running", "task-2 running"]);
  });

  test("a call that cannot be built fails at once, even while paused", async () => {
    const { queue, statuses } = setUpQueue();
    queue.pause();
    const result = await queue.trigger({ id: "a", headers: { name: "line\nbreak" } });
    expect(result.error?.kind).toBe("invalid-input");
    expect(statuses()).toEqual(["a error"]);
  });
});

describe("whose tasks", () => {
  test("reset aborts the waiting tasks of a paused queue that nothing subscribes to", async () => {
    const { client, sent, queue, add, statuses } = setUpQueue();
    queue.pause();
    const [result] = add("a");
    client.reset();
    expect((await result!).error?.message).toMatch(/was reset/);
    queue.resume();
    await queue.retry();
    expect([sent, statuses()]).toEqual([[], []]);
  });

  test("a task is never sent as the next user, and one on the wire ends unseen", async () => {
    let user = "ann";
    const { sent, add, statuses, bodies } = setUpQueue({ concurrency: 1 }, { scope: () => user });
    const results = add("a", "b");
    user = "bob";
    expect(statuses()).toEqual([]);
    sent[0]!.reply("for ann");
    await elapse();
    expect((await results[1]!).error?.kind).toBe("aborted");
    expect([bodies(), statuses()]).toEqual([["a"], []]);
  });

  test("dispose aborts every task", async () => {
    const { client, sent, add } = setUpQueue({ concurrency: 1 });
    const results = add("a", "b");
    await client.dispose();
    for (const result of [...results, ...add("c")])
      expect((await result).error?.kind).toBe("aborted");
    expect([sent.length, vi.getTimerCount()]).toEqual([1, 0]);
  });
});

describe("a mounted list", () => {
  async function setUpList(writeTime: number) {
    let saved = 0;
    const all = setUpQueue(
      {},
      { answer: ({ method }) => (method === "GET" ? saved : after(writeTime).then(() => ++saved)) },
    );
    const list = observeRead(all.client, (api) => api("files").GET());
    list.subscribe(() => {});
    await elapse();
    return { ...all, list, reads: () => all.sent.filter(({ method }) => method === "GET").length };
  }

  test("is stale as each write resolves, though its refetch waits", async () => {
    const { client, list, add, reads } = await setUpList(10);
    add("a", "b", "c", "d");
    await elapse(10);
    expect([list.getSnapshot().stale, reads()]).toEqual([true, 1]);
    expect(await client.api("files").GET()).toMatchObject({ source: "network", data: 3 });
    await elapse(10);
    expect(list.getSnapshot()).toMatchObject({ data: 4, stale: false });
  });

  test("is refetched after a last write that was aborted on the wire", async () => {
    const { queue, add, reads } = await setUpList(10);
    add("a");
    queue.abort();
    await elapse();
    expect(reads()).toBe(2);
  });

  test("5,000 tasks refetch it a few times, and copy a bounded number of tasks each", async () => {
    const { queue, list, reads } = await setUpList(10);
    let copied = 0;
    queue.subscribe(() => (copied += queue.getSnapshot().tasks.length));
    for (let count = 0; count < 5000; count++) void queue.trigger({ body: count });
    await elapse(17_000);
    expect(queue.getSnapshot().stats).toMatchObject({ success: 5000, percentage: 100 });
    expect(list.getSnapshot()).toMatchObject({ data: 5000, stale: false });
    // The mount; after 1, 3, 7 and 15 seconds; and after the last write.
    expect(reads()).toBe(6);
    expect(copied / 5000).toBeLessThan(200);
  });
});

test("retry sends a task that its own signal aborted", async () => {
  const { queue, statuses } = setUpQueue({}, { answer: () => "saved" });
  await queue.trigger({ id: "a", signal: AbortSignal.abort() });
  await queue.retry();
  expect(statuses()).toEqual(["a success"]);
});

test("the last user's write on the wire does not hold up the next user's tasks", async () => {
  const { client, sent, add, bodies, statuses } = setUpQueue({ concurrency: 1 });
  add("old");
  client.reset();
  add("a", "b");
  await elapse();
  expect(bodies()).toEqual(["old", "a"]);
  sent[0]!.reply("saved");
  await elapse();
  expect(statuses()).toEqual(["a running", "b pending"]);
});
