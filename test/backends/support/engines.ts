import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

/** A folder that is removed when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "headgate-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

/** Web Storage over `items`, holding at most `quota` characters. */
export function webStorage(items = new Map<string, string>(), quota = Infinity) {
  return {
    getItem: (key: string) => items.get(key) ?? null,
    setItem(key: string, value: string) {
      if ([...new Map(items).set(key, value).values()].join("").length > quota) {
        throw new DOMException("full", "QuotaExceededError");
      }
      items.set(key, value);
    },
    removeItem: (key: string) => void items.delete(key),
    key: (index: number) => [...items.keys()][index] ?? null,
  };
}

/** An AsyncStorage whose large writes take longer than its small ones. */
export function asyncStorage(items = new Map<string, string>()) {
  return {
    getItem: async (key: string) => items.get(key) ?? null,
    async setItem(key: string, value: string) {
      if (value.length > 100_000) await new Promise((resolve) => setTimeout(resolve, 10));
      items.set(key, value);
    },
    removeItem: async (key: string) => void items.delete(key),
    getAllKeys: async () => [...items.keys()],
  };
}
