import { expect, test } from "vitest";
import { current, first } from "./versions";

test("Web Storage's entries open, and its index of keys finds them", async () => {
  const items = new Map<string, string>();
  // With no way to list its keys, it gets an index.
  const storage = {
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, text) => void items.set(key, text),
    removeItem: (key) => void items.delete(key),
  };
  const [written, opened] = [first, current].map((version) => version.webStorageBackend(storage));
  for (const key of ["a:1", "b:1"]) await written.storage.set(key, "hello\nZoë 😀", 3_600_000);
  await opened.storage.clear("a:");
  expect(await opened.storage.get("a:1")).toBeUndefined();
  expect(await opened.storage.get("b:1")).toBe("hello\nZoë 😀");
});
