import {
  cachePlugin,
  invalidationPlugin,
  retryPlugin,
  type InvalidationConfig,
} from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { get, mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const create = (config?: InvalidationConfig) =>
  setUp([cachePlugin({ staleTime: Infinity }), invalidationPlugin(config)], { answer: () => 1 });
type Setup = ReturnType<typeof create>;

/** Which of `paths` are no longer fresh after `act`. */
async function staleAfter(
  paths: string[],
  act: (setup: Setup) => unknown,
  config?: InvalidationConfig,
  options = {},
) {
  const setup = create(config);
  for (const path of paths) await setup.api(path).GET(options);
  await act(setup);
  const before = setup.sent.length;
  for (const path of paths) await setup.api(path).GET(options);
  return setup.sent.slice(before).map(({ path }) => path);
}

describe("a read's tags", () => {
  const patterns = [
    "shops",
    "shops/3",
    "shops/3/orders",
    "shops/*",
    "shop/*",
    "board",
    "mine",
    "/all",
    "*",
  ];
  it.each([
    [undefined, ["shops/3/orders", "shops/*", "*"]],
    ["self", ["shops/3/orders", "shops/*", "*"]],
    ["all", ["shops", "shops/3", "shops/3/orders", "shops/*", "*"]],
    ["none", ["*"]],
    ["board", ["board", "*"]],
    [
      ["board", "mine"],
      ["board", "mine", "*"],
    ],
    [
      ["all", "board"],
      ["shops", "shops/3", "shops/3/orders", "shops/*", "board", "*"],
    ],
    [
      ["self", "board"],
      ["shops/3/orders", "shops/*", "board", "*"],
    ],
    ["/all", ["/all", "*"]],
  ])("%j", async (tags, expected) => {
    const matching = [];
    for (const pattern of patterns) {
      const options = { tags, query: { page: 1 } };
      const stale = await staleAfter(
        ["shops/3/orders"],
        ({ client }) => client.invalidate(pattern),
        {},
        options,
      );
      if (stale.length) matching.push(pattern);
    }
    expect(matching).toEqual(expected);
  });

  it("include those of a hit", async () => {
    const act = async ({ api, client }: Setup) => {
      await api("a").GET({ tags: "board" });
      await client.invalidate("board");
    };
    expect(await staleAfter(["a", "b"], act)).toEqual(["a"]);
  });

  it.each(["users/a@b.c", "users/a%40b.c"])("are found as %s", async (pattern) => {
    const options = { params: { email: "a@b.c" } };
    expect(
      await staleAfter(["users/:email"], ({ client }) => client.invalidate(pattern), {}, options),
    ).toHaveLength(1);
  });
});

describe("a write", () => {
  const paths = ["shops", "shops/3", "shops/3/orders", "shops/4", "shopsales", "users"];
  const [shops, shop, orders, other] = paths;
  const write =
    (invalidate?: unknown, path = "shops/3/orders") =>
    ({ api }: Setup) =>
      api(path).POST({ invalidate: invalidate as never });

  it.each([
    [undefined, {}, [shops, shop, orders, other]],
    ["all", {}, [shops, shop, orders]],
    ["self", {}, [orders]],
    ["none", {}, []],
    [false, {}, []],
    ["shops/*", {}, [shop, orders, other]],
    [["self", "users"], {}, [orders, "users"]],
    ["*", {}, paths],
    [undefined, { defaultMode: "self" }, [orders]],
    [undefined, { defaultMode: "none" }, []],
    [undefined, { defaultMode: "all" }, [shops, shop, orders, other]],
    ["shops/3", { defaultMode: "all" }, [shop, orders]],
    ["shops", { defaultMode: "all" }, [shops, shop, orders, other]],
  ])("with invalidate %j under %j", async (invalidate, config, expected) => {
    expect(await staleAfter(paths, write(invalidate), config as InvalidationConfig)).toEqual(
      expected,
    );
  });

  it.each([{}, { defaultMode: "all" as const }])(
    "does not take a group for a resource, under %j",
    async (config) => {
      const grouped = ["v1/shops", "v1/shops/4", "v1/users", "v1/admin/shops", "v1/admin/users"];
      const settings = { ...config, groups: ["v1", "admin"] };
      expect(await staleAfter(grouped, write(undefined, "v1/shops/3"), settings)).toEqual([
        "v1/shops",
        "v1/shops/4",
      ]);
      expect(await staleAfter(grouped, write(undefined, "v1/admin/shops/3"), settings)).toEqual([
        "v1/admin/shops",
      ]);
    },
  );

  it.each([
    [["orgs/:org"], "orgs/acme", "orgs/globex"],
    [["orgs/{org}"], "orgs/acme", "orgs/globex"],
    [[":tenant"], "acme", "globex"],
    [["v1", "orgs/*"], "v1/orgs/acme", "v1/orgs/globex"],
  ])("the groups %j match any value of a param", async (groups, own, other) => {
    const paths = [`${own}/shops`, `${own}/shops/4`, `${own}/users`, `${other}/shops`];
    const stale = await staleAfter(paths, write(undefined, `${own}/shops/3`), { groups });
    expect(stale).toEqual(paths.slice(0, 2));
  });

  it.each([
    ["a 500", [500], true],
    ["a 400", [400], false],
    ["429s", [429, 429, 429], false],
    ["a 503, then a 404", [503, 404], true],
    ["a lost connection", ["drop", 404], true],
    ["a timeout", [], true],
    ["an abort on the wire", ["abort"], true],
  ])("that ends in %s", async (_, steps, invalidates) => {
    const { client, api, sent } = setUp([
      cachePlugin({ staleTime: Infinity }),
      invalidationPlugin(),
      retryPlugin(),
    ]);
    client.setData((api) => api("a").GET(), 1);
    const controller = new AbortController();
    let isFresh;
    void api("a")
      .DELETE({ signal: controller.signal, timeout: 5000, retries: Math.max(0, steps.length - 1) })
      .then(() => (isFresh = client.host.isFresh(client.host.build(get("a")))));
    for (const step of steps) {
      if (step === "abort") controller.abort();
      else if (step === "drop") sent.at(-1)!.drop();
      else sent.at(-1)!.reply(json({}, { status: step as number }));
      await elapse(1000);
    }
    await elapse(5000);
    expect(isFresh).toBe(!invalidates);
  });

  it("invalidates nothing when it was never sent", async () => {
    expect(
      await staleAfter(["a"], ({ api }) => api("a").POST({ signal: AbortSignal.abort() })),
    ).toEqual([]);
    expect(await staleAfter(["a"], ({ api }) => api("a").POST({ invalidate: 1 as never }))).toEqual(
      [],
    );
  });
});

it("refetches once for all the patterns of one tick, and resolves after that", async () => {
  const { client, sent } = setUp([invalidationPlugin()], { answer: (_, index) => index });
  const reader = mount(client, "shops/3", { tags: ["all", "board"] });
  await elapse();
  const { invalidate } = client;
  void invalidate("board");
  await invalidate(["shops", "shops/*"]);
  expect(reader.state).toMatchObject({ data: 1, fetching: false });
  await elapse();
  expect(sent).toHaveLength(2);
});

it("throws for wrong configuration", () => {
  expect(() => invalidationPlugin({ defaultMode: "every" as never })).toThrow("defaultMode");
  expect(() => invalidationPlugin({ groups: "v1" as never })).toThrow("groups");
  expect(() => cachePlugin({ staleTime: -1 })).toThrow("staleTime");
});
