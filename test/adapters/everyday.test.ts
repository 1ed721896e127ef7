import { recommendedPlugins } from "headgate/plugins";
import { beforeEach, expect, test, vi } from "vitest";
import { adapter, elapse, framework, mount, setUp } from "./harness";

beforeEach(() => void vi.useFakeTimers());

const prefix = framework === "angular" ? "inject" : "use";

/** The activity hooks take no selector. */
function mountActivity(client, settings = {}) {
  const hook = adapter.create(client)[`${prefix}Activity`];
  return mount(
    (_, options) => hook(options),
    client,
    () => undefined,
    settings,
  );
}

test("activity follows calls made anywhere, and renders only for the counts that are read", async () => {
  const { client, api, sent } = setUp(recommendedPlugins());
  void api("early").POST();
  const indicator = await mountActivity(client, { fields: ["writes"] });
  void api("orders").GET();
  await elapse();
  void api("users").POST();
  await elapse();
  for (const exchange of sent) {
    exchange.reply(1);
    await elapse();
  }
  expect(indicator.frames.map(({ writes }) => writes)).toEqual([1, 2, 1, 0]);
});

test("activity shows new tags in the first frame, and follows a provided client", async () => {
  const { client, sent } = setUp();
  const provided = client.fork();
  const spinner = await mountActivity(client, {
    provided,
    props: { tags: "orders" },
    options: ({ tags }) => ({ tags: [tags] }),
  });
  void client.api("orders").GET();
  void provided.api("users").GET();
  await elapse();
  await spinner.setProps({ tags: "users" });
  sent[1].reply(1);
  await elapse();
  expect(spinner.frames.map(({ reads }) => reads)).toEqual([0, 1, 0]);
});

test("a reader that mounts after a loader shows its data at once, and follows its definition", async () => {
  const { client, sent } = setUp(recommendedPlugins(), { answer: ({ path }) => ({ path }) });
  const order = (id) =>
    client.define((api) => api("orders/:id").GET({ params: { id } }), {
      select: ({ path }) => path,
    });
  await client.read(order(7));
  const page = await mount("Read", client, (_, { id }) => order(id), {
    props: { id: 7 },
    fields: ["data", "fetching"],
  });
  expect(page.frames).toEqual([{ data: "orders/7", fetching: false }]);
  await page.setProps({ id: 8 });
  expect([page.state.data, sent.length]).toEqual(["orders/8", 2]);
});

test("with awaitRefetch a write loads until the list has refetched", async () => {
  const { client, sent } = setUp(recommendedPlugins());
  await mount("Read", client, (api) => api("orders").GET());
  const form = await mount("Write", client, (api) => api("orders").POST, {
    options: { awaitRefetch: true },
  });
  sent[0].reply([]);
  void form.actions.trigger();
  await elapse();
  sent[1].reply("saved");
  await elapse();
  expect(form.state.loading).toBe(true);
  sent[2].reply([1]);
  await elapse();
  expect(form.state).toMatchObject({ loading: false, data: "saved" });
});
