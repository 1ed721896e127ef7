import { beforeEach, expect, test, vi } from "vitest";
import { elapse, framework, mount, setUp } from "./harness";

beforeEach(() => void vi.useFakeTimers());

test.each([false, true])("a list of reads grows and shrinks (strict: %s)", async (strict) => {
  const { client, sent } = setUp();
  const view = await mount(
    "Reads",
    client,
    (api, { ids }) => ids.map((id) => api("orders/:id").GET({ params: { id } })),
    {
      props: { ids: [1, 2] },
      options: () => ({ select: (data: string) => ({ name: data }) }),
      strict,
    },
  );
  expect(view.frames[0]).toMatchObject([{ loading: true }, { loading: true }]);
  sent[1]!.reply("two");
  await elapse();
  const second = view.actions[1];

  const before = view.frames.length;
  await view.setProps({ ids: [3, 1, 2] });
  const loading = { loading: true };
  expect(view.frames[before]).toMatchObject([loading, loading, { data: { name: "two" } }]);
  expect(view.actions[2]).toBe(second);
  sent[0]!.reply("one");
  await elapse();

  await view.setProps({ ids: [1] });
  expect(view.state).toMatchObject([{ data: { name: "one" } }]);
  expect(sent.map(({ path, signal }) => [path, signal.aborted])).toEqual([
    ["orders/1", false],
    ["orders/2", false],
    ["orders/3", true],
  ]);
});

// The other frameworks give the list as one signal, which changes with any field.
if (framework === "react") {
  test("a list of reads renders only for the fields that are read", async () => {
    const { client, sent } = setUp();
    const view = await mount("Reads", client, (api) => [api("a").GET(), api("b").GET()], {
      fields: ["data"],
    });
    for (const exchange of sent) exchange.reply(["tea"]);
    await elapse();
    const before = view.frames.length;
    const [first, second] = view.actions;

    void first.trigger();
    await elapse();
    sent[2]!.reply(["tea"], { status: 203 });
    await elapse();
    expect(view.frames).toHaveLength(before);
    expect(first.status).toBe(203);

    void first.trigger();
    await elapse();
    sent[3]!.reply(["coffee"]);
    await elapse();
    expect(view.frames.slice(before)).toEqual([[{ data: ["coffee"] }, { data: ["tea"] }]]);
    expect(view.actions[0]).not.toBe(first);
    expect(view.actions[1]).toBe(second);
  });
}
