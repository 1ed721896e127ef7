// Hooks that are called outside any component, as in a `.svelte.ts` module.
import { pollingPlugin } from "headgate/plugins";
import { create } from "headgate/svelte";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { elapse, reactive, setUp } from "../harness";
import { mountProbes } from "../harness/svelte";
import { derive, runEffect } from "./modules.svelte";

const echo = ({ path }) => path;

beforeEach(() => void vi.useFakeTimers());

function start(options = {}) {
  const { client, sent } = setUp([pollingPlugin()], { answer: echo });
  const state = reactive({ id: 1 });
  const read = create(client).useRead((api) => api(`orders/${state.id}`).GET(), options);
  return { client, sent, state, read };
}

test("a read runs from its first reader until its last has gone", async () => {
  const { sent, state, read } = start({ pollingInterval: 1000 });
  await elapse(5000);
  expect([read.loading, sent]).toEqual([true, []]);
  const [first, second] = [0, 1].map(() => mountProbes(() => () => read.data));
  await elapse();
  first.unmount();
  state.id = 2;
  await elapse();
  expect(second.element.textContent).toBe("orders/2");
  second.unmount();
  await elapse(5000);
  state.id = 3;
  await elapse();
  expect(sent.map(echo)).toEqual(["orders/1", "orders/2"]);

  const third = mountProbes(() => () => read.data);
  await elapse();
  state.id = 4;
  await elapse();
  expect(third.element.textContent).toBe("orders/4");
});

test("no effect sees a new id beside the last one's data", async () => {
  const { state, read } = start();
  const seen = new Set();
  const data = derive(() => read.data);
  onTestFinished(runEffect(() => void seen.add(`${state.id} ${data()}`)));
  await elapse();
  state.id = 2;
  expect(data()).toBeUndefined();
  await elapse();
  expect([...seen]).toEqual(["1 undefined", "1 orders/1", "2 undefined", "2 orders/2"]);
});

test("an effect runs only for the field that it reads", async () => {
  const { read } = start();
  const seen = [];
  onTestFinished(runEffect(() => void seen.push(read.data)));
  await elapse();
  void read.trigger();
  await elapse();
  expect(seen).toEqual([undefined, "orders/1"]);
});

test("a read that a component made goes on for others after it", async () => {
  let made;
  const maker = mountProbes(() => void (made = start()));
  await elapse();
  expect(made.sent).toHaveLength(1);
  const reader = mountProbes(() => () => made.read.data);
  maker.unmount();
  await elapse();
  made.state.id = 2;
  await elapse();
  expect(reader.element.textContent).toBe("orders/2");
});

test("a write needs no reader, and an effect that triggers it tracks nothing of it", async () => {
  const { client, sent, state } = start();
  const write = create(client).useWrite((api) => api(`seen/${state.id}`).POST);
  onTestFinished(runEffect(() => void write.trigger()));
  await elapse();
  state.id = 2;
  await elapse();
  expect([write.data, sent.length]).toEqual(["seen/1", 1]);
  void write.trigger();
  await elapse();
  expect(write.data).toBe("seen/2");
});
