import { cachePlugin, invalidationPlugin } from "headgate/plugins";
import { beforeEach, expect, test, vi } from "vitest";
import { elapse, framework, mount, setUp } from "./harness";

beforeEach(() => void vi.useFakeTimers());

const start = () => setUp([cachePlugin({ staleTime: 60_000 }), invalidationPlugin()]).client;

test.each([false, true])(
  "an inline function runs once, and the last one refetches (strict: %s)",
  async (strict) => {
    const client = start();
    const runs = [];
    const selector = (api, { label }) => api.read(["users"], async () => (runs.push(label), label));
    const view = await mount("Read", client, selector, { props: { label: "first" }, strict });
    await view.setProps({ label: "second" });
    expect([view.state.data, runs]).toEqual(["first", ["first"]]);

    const write = await mount("Write", client, (api) =>
      api.write(["users", 1], ({ body }) => body),
    );
    await write.actions.trigger({ body: "saved" });
    await elapse();
    expect([write.state.data, view.state.data, runs]).toEqual([
      "saved",
      "second",
      ["first", "second"],
    ]);
  },
);

test("a list of reads mixes functions and HTTP, and shows what one throws", async () => {
  const { client } = setUp([], { answer: () => "by HTTP" });
  const view = await mount("Reads", client, (api) => [
    api("a").GET(),
    api.read(["a"], () => "by a function"),
    api.read(["b"], () => Promise.reject(new Error("down"))),
  ]);
  expect(view.state).toMatchObject([
    { data: "by HTTP" },
    { data: "by a function" },
    { error: { kind: "thrown" } },
  ]);
});

test("pages lay their cursor over the query", async () => {
  const selector = (api) => api.read(["feed"], ({ query }) => [query], { query: { size: 5 } });
  const options = { next: ({ input }) => !input.query.page && { query: { page: 2 } } };
  const view = await mount("Pages", start(), selector, { options });
  await view.actions.fetchNext();
  await elapse();
  expect(view.state).toMatchObject({
    data: [{ size: 5 }, { size: 5, page: 2 }],
    canFetchNext: false,
  });
});

test("a queue runs its function for each task", async () => {
  const view = await mount("Queue", start(), (api) => api.write(["files"], ({ body }) => body * 2));
  await Promise.all([1, 2].map((body) => view.actions.trigger({ body })));
  await elapse();
  expect(view.state.tasks.map(({ data }) => data)).toEqual([2, 4]);
});

// Without the compiler Svelte has no derived value, so each use of a field builds it.
test.skipIf(framework === "svelte").each([
  ["Read", (api) => api("a").GET(), undefined],
  ["Reads", (api) => [api("a").GET()], undefined],
  ["Pages", (api) => api("a").GET(), { next: () => false }],
])("mounting %s builds its request once", async (name, selector, options) => {
  const built = [];
  const counter = {
    name: "counter",
    setup: () => ({ prepare: ({ path }) => void built.push(path) }),
  };
  const { client, sent } = setUp([counter]);
  // Angular asks once for each client whose data it holds.
  await mount("Read", client, (api) => api("first").GET());
  built.length = 0;
  await mount(name, client, selector, { options });
  expect(sent.map(({ path }) => path)).toEqual(["first", "a"]);
  expect(built).toEqual(["a"]);
});
