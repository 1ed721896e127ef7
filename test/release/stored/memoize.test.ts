import { expect, test, vi } from "vitest";
import { everyValue } from "./samples";
import { current, first, onFilesAndRedis } from "./versions";

const argumentLists = [
  [],
  [1],
  ["1", undefined, null, true, 2n, NaN],
  [{ b: [1, { c: "é" }], a: new Date(0) }],
  [new Map([["k", new Set([1])]]), new Uint8Array([1, 2])],
  [new URL("https://shop.test/?a=1"), /a+/gi],
];

onFilesAndRedis((open) => {
  test.each([undefined, "ada"])("results are found by their arguments, scope %s", async (scope) => {
    const { written, opened } = await open();
    const options = { name: "report: é", scope };
    let runs = 0;
    const make = () => ({ run: runs++, ...everyValue() });
    const before = first.memoize(make, { ...options, backend: written });
    for (const args of argumentLists) await before(...args);

    const [run, onFault] = [vi.fn(), vi.fn()];
    const after = current.memoize(run, { ...options, backend: opened, onFault });
    for (const [index, args] of argumentLists.entries()) {
      expect(await after(...args)).toStrictEqual({ run: index, ...everyValue() });
    }
    expect([run.mock.calls, onFault.mock.calls]).toEqual([[], []]);
  });

  test("a result keeps its own lifetime", async () => {
    const { written, opened } = await open();
    const before = first.memoize(() => "", { name: "token", backend: written });
    await before.entry().set("old", { staleTime: 0 });
    const after = current.memoize(() => "new", { name: "token", backend: opened });
    expect(await after()).toBe("old");
    await expect.poll(() => after(), { timeout: 10_000 }).toBe("new");
  });

  test("an object's methods keep their results, and a file its details", async () => {
    const { written, opened } = await open();
    const details = { type: "text/csv", lastModified: 5 };
    const shop = { report: async () => new File(["a,b"], "a.csv", details) };
    await first.memoizeAll(shop, { name: "shop", backend: written }).report();
    const after = current.memoizeAll({ report: async () => {} }, { name: "shop", backend: opened });
    const file = await after.report();
    expect([file.name, file.type, file.lastModified]).toEqual(["a.csv", "text/csv", 5]);
    expect(await file.text()).toBe("a,b");
  });
});
