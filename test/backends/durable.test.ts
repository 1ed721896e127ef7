import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { open, type FileHandle } from "node:fs/promises";
import { join } from "node:path";
import { browserBackend, memoryBackend, webStorageBackend } from "headgate/backends";
import { fileBackend } from "headgate/node";
import { afterEach, describe, expect, it, vi } from "vitest";
import { DURABLE } from "./support/contract";
import { asyncStorage, scratchFolder, webStorage } from "./support/engines";

const HOUR = 3_600_000;
const KEY = `${DURABLE}a`;
const hash = (key: string) => createHash("sha256").update(JSON.stringify(key)).digest("hex");
const setClock = (now: number) => vi.useFakeTimers({ toFake: ["Date"] }).setSystemTime(now);

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe("durable keys in memory", () => {
  it("are not evicted", () => {
    const { storage } = memoryBackend();
    storage.set(KEY, "kept", HOUR);
    for (let index = 0; index <= 100_000; index++) storage.set(`key${index}`, "", HOUR);
    expect([storage.get("key0"), storage.get(KEY)]).toEqual([undefined, "kept"]);
  });
});

describe("durable keys in files", () => {
  function setUp() {
    const root = scratchFolder();
    const folder = join(root, "durable-v1");
    return { root, folder, path: join(folder, hash(KEY)), storage: fileBackend(root).storage };
  }

  /** Calls `onSync` before each fsync. */
  async function watchSyncs(onSync: (isFolder: boolean) => void) {
    const handle = await open(new URL(import.meta.url));
    await handle.close();
    const prototype = Object.getPrototypeOf(handle) as FileHandle;
    const { sync } = prototype;
    vi.spyOn(prototype, "sync").mockImplementation(async function (this: FileHandle) {
      onSync(fs.fstatSync(this.fd).isDirectory());
      return sync.call(this);
    });
  }

  it("are private files that hold the bare text, and are read however damaged", async () => {
    const { folder, path, storage } = setUp();
    await storage.set(KEY, "text", HOUR);
    expect(fs.readFileSync(path, "utf8")).toBe("text");
    expect(fs.readFileSync(`${path}.key`, "utf8")).toBe('"headgate-outbox:a"');
    for (const made of [folder, path, `${path}.key`])
      expect(fs.statSync(made).mode & 0o077).toBe(0);
    fs.writeFileSync(path, "te");
    fs.writeFileSync(`${path}.key`, "");
    await storage.clear(`${DURABLE}other`);
    expect([await storage.get(KEY), await storage.get(KEY)]).toEqual(["te", "te"]);
    await storage.clear(DURABLE);
    expect(fs.readdirSync(folder)).toEqual([]);
  });

  it.skipIf(process.platform === "win32")(
    "sync the file before the rename, and the folder after it",
    async () => {
      const { folder, path, storage } = setUp();
      await storage.set(KEY, "old", HOUR);
      const syncs: string[] = [];
      await watchSyncs((isFolder) => {
        const text = fs.existsSync(path) ? fs.readFileSync(path, "utf8") : "gone";
        syncs.push(`${isFolder ? "folder" : "file"} ${text}`);
      });
      await storage.set(KEY, "new", HOUR);
      await storage.delete(KEY);
      expect(syncs).toEqual(["file old", "folder new", "folder gone"]);
      expect(fs.readdirSync(folder)).toEqual([]);
    },
  );

  it("keep the old value when a sync fails, unless only folders cannot be synced", async () => {
    const { folder, storage } = setUp();
    await storage.set(KEY, "old", HOUR);
    let isDiskBroken = true;
    await watchSyncs((isFolder) => {
      if (isDiskBroken || isFolder)
        throw Object.assign(new Error("sync"), { code: isDiskBroken ? "EIO" : "EINVAL" });
    });
    await expect(storage.set(KEY, "new", HOUR)).rejects.toMatchObject({ code: "EIO" });
    expect([await storage.get(KEY), fs.readdirSync(folder).length]).toEqual(["old", 2]);
    isDiskBroken = false;
    await storage.set(KEY, "new", HOUR);
    expect(await storage.get(KEY)).toBe("new");
  });

  it("outlast the sweep of what dead processes left", async () => {
    const { root, folder, storage } = setUp();
    await storage.set(KEY, "kept", 1);
    const [abandoned, fresh] = ["0", "1"].map((digit) => `${digit.repeat(24)}.draft`);
    for (const name of [abandoned!, fresh!, `${hash("orphan")}.key`, "notes.txt"])
      fs.writeFileSync(join(folder, name), "");
    const past = new Date(Date.now() - HOUR);
    for (const name of fs.readdirSync(folder))
      if (name !== fresh) fs.utimesSync(join(folder, name), past, past);
    await fileBackend(root).storage.set(`${KEY}2`, "new", 1);
    const kept = [KEY, `${KEY}2`].flatMap((key) => [hash(key), `${hash(key)}.key`]);
    await vi.waitFor(
      () => expect(fs.readdirSync(folder).sort()).toEqual([...kept, fresh, "notes.txt"].sort()),
      15_000,
    );
  });

  it("reject when the folder is unusable", async () => {
    const { folder, storage } = setUp();
    fs.writeFileSync(folder, "");
    await expect(storage.get(KEY)).rejects.toThrow();
    await expect(storage.set(KEY, "text", HOUR)).rejects.toThrow();
    await expect(storage.delete(KEY)).rejects.toThrow();
  });
});

describe("durable keys in Web Storage", () => {
  it("take the room of expired entries, and otherwise report that it is full", () => {
    const items = new Map<string, string>();
    const { storage } = webStorageBackend(webStorage(items, 1500));
    storage.set("old", "x".repeat(1000), HOUR);
    setClock(Date.now() + HOUR);
    storage.set(KEY, "y".repeat(1000), 1);
    expect(() => storage.set(`${KEY}2`, "z".repeat(1000), 1)).toThrow("full");
    expect([...items]).toEqual([[KEY, "y".repeat(1000)]]);
  });

  it("have an index of their own", async () => {
    const items = new Map<string, string>();
    const { storage } = webStorageBackend({ ...asyncStorage(items), getAllKeys: undefined });
    await storage.set(KEY, "text", 1);
    expect([...items.keys()]).toEqual(["headgate-outbox-keys", KEY]);
  });

  it("stay deleted after a write that took a minute", async () => {
    vi.useFakeTimers();
    const items = new Map<string, string>();
    const { storage } = webStorageBackend({
      ...asyncStorage(items),
      setItem: (key, text) =>
        new Promise((resolve) => setTimeout(() => resolve(items.set(key, text)), 60_000)),
    });
    const calls = [storage.set(KEY, "text", 1), storage.delete(KEY)];
    await vi.advanceTimersByTimeAsync(60_000);
    await Promise.all(calls);
    expect(items.size).toBe(0);
  });
});

describe("durable keys without IndexedDB", () => {
  it("reject", async () => {
    const { storage } = browserBackend();
    await expect(storage.get(KEY)).rejects.toThrow();
    await expect(storage.set(KEY, "text", HOUR)).rejects.toThrow();
  });
});
