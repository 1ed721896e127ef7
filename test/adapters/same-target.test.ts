// A render that asks for what the last one did is cut short. These are the renders that only look so.
import { cachePlugin, invalidationPlugin } from "headgate/plugins";
import { beforeEach, expect, test, vi } from "vitest";
import { elapse, mount, setUp } from "./harness";

const echo = ({ path }) => path;

beforeEach(() => void vi.useFakeTimers());

test("input that is changed in place is another key", async () => {
  const { client } = setUp([cachePlugin()], { answer: echo });
  const input = { query: { page: 1 } };
  const view = await mount("Read", client, (api, { turn }) => turn && api("orders").GET(input), {
    props: { turn: 1 },
  });
  input.query.page = 2;
  await view.setProps({ turn: 2 });
  await elapse();
  expect(view.state.data).toBe("orders?page=2");
});

test.each([
  ["a new list", (tags, tag) => [...tags, tag]],
  ["the same list", (tags, tag) => (tags.push(tag), tags)],
])("a tag added in %s is followed", async (_, add) => {
  const { client, sent } = setUp([invalidationPlugin()], { answer: echo });
  const tags = ["first"];
  const view = await mount("Read", client, (api) => api("orders").GET(), {
    props: { tag: "first" },
    options: ({ tag }) => ({ tags: tag === "first" ? tags : add(tags, tag) }),
  });
  await view.setProps({ tag: "second" });
  void client.invalidate("second");
  await elapse();
  expect(sent).toHaveLength(2);
});

test("an option that is added, changed, put back or dropped reaches the next load", async () => {
  const seen: unknown[] = [];
  const spy = {
    name: "spy",
    setup: () => ({
      handle: (request, next) => (seen.push(request.options.context), next(request)),
    }),
  };
  const { client } = setUp([spy], { answer: echo });
  const view = await mount("Read", client, (api) => api("orders").GET(), {
    props: { context: 0 },
    options: ({ context }) => (context ? { context } : {}),
  });
  for (const context of [1, 1, 2, 1, 0]) {
    await view.setProps({ context });
    void view.actions.trigger();
    await elapse();
  }
  expect(seen).toEqual([undefined, 1, 1, 2, 1, undefined]);
});

test("a param that changes while another is missing is there for trigger", async () => {
  const { client, sent } = setUp([], { answer: echo });
  const selector = (api, { shop }) => api(":id/shops/:shop").GET({ params: { shop } });
  const view = await mount("Read", client, selector, {
    props: { shop: 1 },
    options: { enabled: false },
  });
  await view.setProps({ shop: 2 });
  void view.actions.trigger({ params: { id: 7 } });
  await elapse();
  expect(sent.map(echo)).toEqual(["7/shops/2"]);
});

test.each(["Write", "Queue"])("%s sends to the endpoint of the latest render", async (name) => {
  const { client, sent } = setUp([], { answer: echo });
  const view = await mount(name, client, (api, { route }) => api(route).POST, {
    props: { route: "drafts" },
  });
  await view.setProps({ route: "orders" });
  void view.actions.trigger();
  await elapse();
  expect(sent.map(echo)).toEqual(["orders"]);
});

test.each(["Read", "Pages"])(
  "%s lets go of input that an equal copy has replaced",
  async (name) => {
    const { client, sent } = setUp([invalidationPlugin()], { answer: echo });
    const draft = { page: 1 };
    const view = await mount(name, client, (api, { query }) => api("orders").GET({ query }), {
      props: { query: draft },
      options: { next: () => undefined },
    });
    await view.setProps({ query: { ...draft } });
    draft.page = 2;
    void client.invalidate("orders");
    await elapse();
    expect(sent.map(echo)).toEqual(["orders?page=1", "orders?page=1"]);
  },
);
