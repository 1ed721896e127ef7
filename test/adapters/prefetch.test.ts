import { cachePlugin, prefetchPlugin } from "headgate/plugins";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { elapse, framework, mount, setUp } from "./harness";

const order = (api, { id }) => id && api("orders/:id").GET({ params: { id } });
const HANDLERS = {
  react: ["onPointerEnter", "onPointerLeave", "onFocus", "onTouchStart"],
  angular: ["start", "cancel", "start", "start"],
  vue: ["onPointerenter", "onPointerleave", "onFocus", "onTouchstart"],
  svelte: ["onpointerenter", "onpointerleave", "onfocus", "ontouchstart"],
};
const [pointerenter, pointerleave, focus, touchstart] = HANDLERS[framework];
const handlers = { pointerenter, pointerleave, focus, touchstart };

async function mountLink(options = {}) {
  const { client, sent } = setUp([cachePlugin(), prefetchPlugin()]);
  const link = await mount("Prefetch", client, order, { props: { id: 1 }, options });
  async function fire(type: keyof typeof handlers, milliseconds = 0) {
    link.actions[handlers[type]]({ type });
    await elapse(milliseconds);
  }
  return { client, sent, link, fire };
}

beforeEach(() => void vi.useFakeTimers());

test("it fires once the pointer has rested, and renders nothing", async () => {
  const { sent, link, fire } = await mountLink();
  await fire("pointerenter", 64);
  expect(sent).toEqual([]);
  await elapse(1);
  expect(sent.map(({ path }) => path)).toEqual(["orders/1"]);
  expect(link.frames).toHaveLength(1);
});

test.each(["focus", "touchstart"] as const)("it fires at once on %s", async (type) => {
  const { sent, fire } = await mountLink();
  await fire(type);
  expect(sent).toHaveLength(1);
});

test("a pointer that leaves, or a link that goes, sends nothing", async () => {
  const { sent, link, fire } = await mountLink({ delay: 200 });
  await fire("pointerenter", 150);
  await fire("pointerleave", 1000);
  await fire("pointerenter", 150);
  await link.unmount();
  await elapse(1000);
  expect(sent).toEqual([]);
});

test("it follows the props, and a falsy selector turns it off", async () => {
  const { sent, link, fire } = await mountLink();
  await link.setProps({ id: 0 });
  await fire("focus");
  await link.setProps({ id: 2 });
  await fire("focus");
  expect(sent.map(({ path }) => path)).toEqual(["orders/2"]);
});

test("it does nothing under Save-Data", async () => {
  vi.stubGlobal("navigator", { connection: { saveData: true } });
  onTestFinished(() => void vi.unstubAllGlobals());
  const { sent, fire } = await mountLink();
  await fire("focus", 1000);
  expect(sent).toEqual([]);
});

test("the page joins a prefetch in flight, which outlives its link", async () => {
  const { client, sent, link, fire } = await mountLink();
  await fire("focus");
  await link.unmount();
  const page = await mount("Read", client, order, { props: { id: 1 } });
  sent[0].reply("one");
  await elapse();
  expect([page.state.data, sent.length]).toEqual(["one", 1]);
});
