import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { browserBackend, webStorageBackend } from "headgate/backends";
import { createLimiter } from "headgate/flow";
import { openRecords } from "headgate/kit";
import { fileBackend } from "headgate/node";
import { afterEach, describe, expect, it, vi } from "vitest";
import { granted, rules } from "./support/contract";
import { asyncStorage, scratchFolder, webStorage } from "./support/engines";

const HOUR = 3_600_000;
const format = { kind: "example", version: 1 };
const hourly = rules({ rates: [{ limit: 1, per: HOUR }] });
const fixture = (name: string) =>
  fs.readFileSync(new URL(`fixtures/${name}`, import.meta.url), "utf8");
const entry = fixture("entry-v1.txt");
const durable = JSON.parse(fixture("durable-v1.json"));
const hash = (key: string) => createHash("sha256").update(JSON.stringify(key)).digest("hex");
const list = (folder: string) => fs.readdirSync(folder, { recursive: true }) as string[];
const setClock = (now: number) => vi.useFakeTimers({ toFake: ["Date"] }).setSystemTime(now);

function put(path: string, text: string) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, text);
}

afterEach(() => void vi.useRealTimers());

describe("fileBackend", () => {
  it("opens the version 1 fixtures", async () => {
    const folder = scratchFolder();
    put(join(folder, "storage", hash("greeting")), entry);
    put(join(folder, "limits-v1", hash("api"), "a.json"), fixture("limits-v1.json"));
    put(join(folder, "limits-v1", hash("api"), "a.head"), "");
    setClock(1_700_000_001_000);
    const { storage, limits } = fileBackend(pathToFileURL(folder));
    const gate = limits.open("api");
    expect(await storage.get("greeting")).toBe("hello\nZoë");
    expect(gate.peek(rules({ rates: [{ limit: 3, per: HOUR }] }), 1)).toBe(HOUR - 1000);
    expect(gate.peek(rules({ rates: [{ limit: 1, per: 60_000, burst: 3 }] }), 1)).toBe(59_000);
    expect(gate.peek(rules({ concurrency: 1 }), 1)).toBe(Infinity);
  });

  it("opens the version 1 fixture of a durable key", async () => {
    const folder = scratchFolder();
    for (const [name, text] of Object.entries<string>(durable.files)) put(join(folder, name), text);
    const { storage } = fileBackend(folder);
    expect(await storage.get(durable.key)).toBe(durable.text);
    await storage.clear(durable.key);
    expect(list(folder)).toEqual(["durable-v1"]);
  });

  it("makes private files whose names are hashes", async () => {
    const folder = join(scratchFolder(), "cache");
    const { storage, limits } = fileBackend(folder);
    await storage.set("../secret", "text", HOUR);
    (
      await granted(limits.open("../secret").take(rules({ ...hourly, concurrency: 1 }), 1))
    ).release();
    expect(list(folder)).toContain(join("storage", hash("../secret")));
    for (const name of ["", ...list(folder)]) {
      expect(name).not.toContain("secret");
      expect(fs.statSync(join(folder, name)).mode & 0o077).toBe(0);
    }
  });

  it("sweeps what has expired or was abandoned, and nothing else", async () => {
    const folder = scratchFolder();
    const first = fileBackend(folder);
    await first.storage.set("expires", "text", HOUR);
    await first.storage.set("stays", "text", 3 * HOUR);
    (await granted(first.limits.open("expires").take(hourly, 1))).release();
    put(join(folder, "storage", `${"0".repeat(24)}.draft`), "half");
    put(join(folder, "storage", "notes.txt"), "the user's");
    put(join(folder, "storage", hash("newer")), '{"headgate":"entry","version":2}\n');
    setClock(Date.now() + 2 * HOUR);
    const second = fileBackend(folder);
    await second.storage.set("new", "text", HOUR);
    (await granted(second.limits.open("new").take(hourly, 1))).release();
    await vi.waitFor(() => {
      expect(list(join(folder, "storage")).sort()).toEqual(
        [...["stays", "new", "newer"].map(hash), "notes.txt"].sort(),
      );
      expect(fs.readdirSync(join(folder, "limits-v1"))).toEqual([hash("new")]);
    });
  });

  it("reports a file cut off at any point as a miss, then replaces it", async () => {
    const folder = scratchFolder();
    const onFault = vi.fn();
    const records = openRecords(fileBackend(folder).storage, format, {
      onFault,
      timeout: Infinity,
    });
    const path = join(folder, "storage", hash("key"));
    await records.write("key", "value", HOUR);
    const whole = fs.readFileSync(path, "utf8");
    for (let length = 0; length < whole.length; length++) {
      put(path, whole.slice(0, length));
      expect((await records.read("key")).ok).toBe(false);
    }
    expect(onFault).toHaveBeenCalledTimes(whole.length);
    put(path, "{");
    expect(await records.write("key", "again", HOUR)).toBe(true);
  });

  it.each(["a.json", "a.head", "a.head a.json"])(
    "starts a limit afresh from a damaged %s",
    async (names) => {
      const folder = scratchFolder();
      for (const name of names.split(" "))
        put(
          join(folder, "limits-v1", hash("api"), name),
          '{"headgate":"limits","version":1,"value":{}}',
        );
      const gate = fileBackend(folder).limits.open("api");
      (await granted(gate.take(hourly, 1))).release();
      expect(gate.take(hourly, 1)).toBeGreaterThan(HOUR / 2);
    },
  );

  it("waits no longer after the clock is set back", async () => {
    const gate = fileBackend(scratchFolder()).limits.open("api");
    setClock(100 * HOUR);
    (await granted(gate.take(hourly, 1))).release();
    setClock(50 * HOUR);
    expect(gate.peek(hourly, 1)).toBe(HOUR);
    setClock(51 * HOUR);
    expect(gate.peek(hourly, 1)).toBe(0);
  });

  it("is a miss, and admits nothing, in a directory that cannot be made", async () => {
    const file = join(scratchFolder(), "file");
    put(file, "");
    const backend = fileBackend(file);
    const records = openRecords(backend.storage, format);
    expect([await records.write("key", 1, HOUR), (await records.read("key")).ok]).toEqual([
      false,
      false,
    ]);
    const run = createLimiter({ backend, name: "api", concurrency: 1, maxWait: 50 }).run(() => {});
    await expect(run).rejects.toMatchObject({
      reason: "wait-too-long",
      cause: { code: "ENOTDIR" },
    });
  });
});

describe("webStorageBackend", () => {
  it("opens the version 1 fixtures, synchronously", async () => {
    const items = new Map([["headgate:greeting", entry]]);
    expect(webStorageBackend(webStorage(items)).storage.get("greeting")).toBe("hello\nZoë");
    items.set("headgate-keys", fixture("keys-v1.json"));
    await webStorageBackend({ ...asyncStorage(items), getAllKeys: undefined }).storage.clear("");
    expect([...items.keys()]).toEqual(["headgate-keys"]);
  });

  it("opens the version 1 fixture of a durable key", async () => {
    const items = new Map(Object.entries<string>(durable.webStorage));
    const { storage } = webStorageBackend({ ...asyncStorage(items), getAllKeys: undefined });
    expect(await storage.get(durable.key)).toBe(durable.text);
    await storage.clear(durable.key);
    expect([...items.keys()]).toEqual(["headgate-outbox-keys"]);
  });

  it("clears only its own keys", () => {
    const items = new Map([
      ["theme", "dark"],
      ["headgate:greeting", entry],
      ["headgate:damaged", "{"],
    ]);
    webStorageBackend(webStorage(items)).storage.clear("");
    expect([...items.keys()]).toEqual(["theme"]);
  });

  it("makes room by dropping expired entries, and otherwise reports that it is full", () => {
    const { storage } = webStorageBackend(webStorage(new Map(), 1500));
    storage.set("old", "x".repeat(1000), HOUR);
    setClock(Date.now() + HOUR);
    storage.set("new", "y".repeat(1000), HOUR);
    expect(() => storage.set("more", "z".repeat(1000), HOUR)).toThrow("full");
    expect(storage.get("new")).toBe("y".repeat(1000));
  });

  it("does not sweep away an entry that is being renewed", async () => {
    const expired = entry.replace("32503680000000", "1");
    const engine = asyncStorage(new Map([["headgate:greeting", expired]]));
    let renewal: unknown;
    const { storage } = webStorageBackend({
      ...engine,
      // Only the sweep reads here, so the renewal falls between its read and its removal.
      getItem(key) {
        const old = engine.getItem(key);
        if (key === "headgate:greeting")
          renewal ??= storage.set("greeting", "x".repeat(200_000), HOUR);
        return old;
      },
      async removeItem(key) {
        await renewal;
        await engine.removeItem(key);
      },
    });
    await storage.set("other", "starts the sweep", HOUR);
    await vi.waitFor(() => expect(renewal).toBeDefined());
    await renewal;
    await new Promise(setImmediate);
    expect(await storage.get("greeting")).toHaveLength(200_000);
  });

  it("leaves a newer version's entry alone", () => {
    const newer = entry.replace('"version":1', '"version":2');
    const items = new Map([["headgate:greeting", newer]]);
    const records = openRecords(webStorageBackend(webStorage(items)).storage, format);
    expect(records.read("greeting")).toMatchObject({ ok: false });
    expect([records.write("other", 1, HOUR), records.write("greeting", 1, HOUR)]).toEqual([
      true,
      false,
    ]);
    expect(items.get("headgate:greeting")).toBe(newer);
  });
});

describe("browserBackend without IndexedDB or Web Locks", () => {
  it("is a miss, and keeps limits and locks by itself", async () => {
    const backend = browserBackend();
    expect(await openRecords(backend.storage, format).read("key")).toMatchObject({ ok: false });
    const gate = backend.limits.open("api");
    (await granted(gate.take(hourly, 1))).release();
    expect(await gate.take(hourly, 1)).toBeGreaterThan(HOUR / 2);
    const steps: string[] = [];
    const work = async () => {
      steps.push("in");
      await new Promise((resolve) => setTimeout(resolve, 5));
      steps.push("out");
    };
    await Promise.all([backend.locks.run("job", work), backend.locks.run("job", work)]);
    expect(steps).toEqual(["in", "out", "in", "out"]);
  });
});
