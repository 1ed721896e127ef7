// State that a framework tracks deeply, given as input. React and Angular have no such proxies.
import { authPlugin, cachePlugin, invalidationPlugin, retryPlugin } from "headgate/plugins";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, framework, json, mount, reactive, setUp } from "./harness";

const echo = ({ path }) => path;

beforeEach(() => void vi.useFakeTimers());

describe.runIf(framework === "vue" || framework === "svelte")("reactive state", () => {
  test("is followed as params and as a query, at any depth", async () => {
    const { client, sent } = setUp([cachePlugin()], { answer: echo });
    const input = reactive({ params: { id: 1 }, query: { tags: ["a"] } });
    const view = await mount("Read", client, (api) => api("shops/:id").GET(input));
    input.query.tags.push("b");
    input.params.id = 2;
    await elapse();
    expect(sent.map(echo)).toEqual(["shops/1?tags=a", "shops/2?tags=a&tags=b"]);
    expect(view.state.data).toBe("shops/2?tags=a&tags=b");
  });

  test("is followed as the body of a read", async () => {
    const { client } = setUp([], { answer: ({ body }) => body });
    const body = reactive({ filter: { text: "a" } });
    const view = await mount("Read", client, (api) => api("search").POST({ body }));
    body.filter.text = "b";
    await elapse();
    expect(JSON.stringify(view.state.data)).toContain('b\\"');
  });

  test("that changes as its read is invalidated stores nothing under the wrong key", async () => {
    const { client } = setUp([cachePlugin(), invalidationPlugin()], { answer: echo });
    const query = reactive({ page: 1 });
    const view = await mount("Read", client, (api) => api("orders").GET({ query }));
    void client.invalidate("orders");
    query.page = 2;
    await elapse();
    expect(client.peek((api) => api("orders").GET({ query: { page: 1 } }))).toBe("orders?page=1");
    expect(view.state.data).toBe("orders?page=2");
  });

  test.each(["Write", "Queue"])("is sent by %s as it was at the trigger", async (name) => {
    const headers = async () => ({ authorization: "ann" });
    const { client, sent } = setUp([retryPlugin({ delay: 10 })], {
      headers,
      answer: () => json({}, { status: sent.length < 2 ? 503 : 200 }),
    });
    const form = reactive({ params: { id: 1 }, body: { lines: [{ item: "Tea" }] } });
    const view = await mount(name, client, (api) => api("orders/:id").PUT);
    void view.actions.trigger(form);
    form.body.lines[0].item = "";
    form.params.id = 2;
    await elapse(1000);
    const request = ["orders/1", '{"lines":[{"item":"Tea"}]}'];
    expect(sent.map(({ path, body }) => [path, body])).toEqual([request, request]);
  });

  test("is followed in select, which may give any value", async () => {
    const { client } = setUp([], { answer: () => [1, 2, 3] });
    const limit = reactive({ value: 1 });
    const select = (numbers) => new Set(numbers.filter((each) => each > limit.value));
    const view = await mount("Read", client, (api) => api("a").GET(), { options: { select } });
    expect(view.state.data).toEqual(new Set([2, 3]));
    limit.value = 2;
    await elapse();
    expect(view.state.data).toEqual(new Set([3]));
  });

  test("that select read does not hide a later change of the data", async () => {
    const { client } = setUp([], { answer: () => 1 });
    const offset = reactive({ value: 0 });
    const selector = (api) => api("a").GET();
    const view = await mount("Read", client, selector, {
      options: { select: (number) => number + offset.value },
      fields: ["data"],
    });
    offset.value = 1;
    await elapse();
    client.setData(selector, 0);
    await elapse();
    expect(view.frames.map(({ data }) => data)).toEqual([undefined, 1, 2, 1]);
  });

  test.each([
    ["scope", (user) => setUp([], { scope: () => user.name })],
    ["headers", (user) => setUp([], { headers: () => ({ authorization: user.name }) })],
    ["token", (user) => setUp([authPlugin({ token: () => user.name, refresh() {} })])],
  ])("that %s reads takes the last user's data off the screen", async (_, start) => {
    const user = reactive({ name: "ann" });
    const { client, sent } = start(user);
    const view = await mount("Read", client, (api) => api("me").GET());
    sent[0].reply("ann's");
    await elapse();
    user.name = "bob";
    await elapse();
    expect(view.state).toMatchObject({ data: undefined, loading: true });
    sent[1].reply("bob's");
    await elapse();
    expect([view.state.data, sent.length]).toEqual(["bob's", 2]);
  });

  test("never wraps the stored data", async () => {
    const { client } = setUp([], { answer: () => ({ lines: [] }) });
    const selector = (api) => api("order").GET();
    const view = await mount("Read", client, selector);
    expect(view.state.data).toBe(client.peek(selector));
    expect(reactive(view.actions).data).toBe(client.peek(selector));
  });
});
