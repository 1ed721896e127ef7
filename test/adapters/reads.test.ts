import { beforeEach, expect, test, vi } from "vitest";
import { elapse, mount, setUp } from "./harness";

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
