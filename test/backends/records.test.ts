import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import type { StoragePort } from "headgate/flow";
import type { RecordFault } from "headgate/flow";
import { decodeRecord, encodeRecord, openRecords } from "headgate/kit";
import { afterEach, describe, expect, it, vi } from "vitest";

const format = { kind: "example", version: 1 };
const fixture = readFileSync(new URL("fixtures/record-v1.json", import.meta.url), "utf8");
const newer = encodeRecord({ ...format, version: 2 }, "newer") as string;

function roundTrip(value: unknown) {
  const record = decodeRecord(format, encodeRecord(format, value) as string);
  if (!record.ok) throw new Error(record.reason);
  return record.value;
}

afterEach(() => void vi.useRealTimers());

describe("the record codec", () => {
  it("opens the version 1 fixture, and writes the same again", async () => {
    const { value } = decodeRecord(format, fixture) as { value: { blob: Blob; file: File } };
    const { blob, file, ...rest } = value;
    expect(rest).toStrictEqual({
      json: [null, true, 1.5, "Zoë"],
      missing: undefined,
      numbers: [NaN, Infinity, -Infinity, -0, 2n ** 64n],
      date: new Date("2024-02-29T12:00:00Z"),
      map: new Map([[1, new Set(["a"])]]),
      bytes: new Uint8Array([0, 255]),
      buffer: new Uint8Array([1, 2]).buffer,
      lookalike: { $: "Date", value: "text" },
    });
    expect([blob.type, await blob.text()]).toEqual(["text/plain", "hi"]);
    expect([file.name, file.lastModified, file.type, await file.text()]).toEqual([
      "a.csv",
      5,
      "text/csv",
      "a,b",
    ]);
    expect(JSON.parse(await encodeRecord(format, value))).toEqual(JSON.parse(fixture));
  });

  it("returns any supported value as it went in", () => {
    const key = fc.oneof(
      fc.constantFrom("$", "value", "__proto__", "constructor", "toJSON"),
      fc.string(),
    );
    const values = [
      fc.constantFrom("Date", "Object", "undefined", undefined, null),
      fc.double(),
      fc.string({ unit: "binary" }),
      fc.date(),
      fc.uint8Array(),
      fc.bigInt(),
    ];
    fc.assert(
      fc.property(
        fc.anything({ key, values, withMap: true, withSet: true, maxDepth: 3 }),
        (value) => {
          expect(roundTrip(value)).toEqual(value);
        },
      ),
      { seed: 5, numRuns: 400 },
    );
  });

  it("keeps views, large bytes, repeated objects and values of other realms", () => {
    const shared = { id: 1 };
    const large = new Uint8Array(300_000).fill(200);
    expect(roundTrip([shared, shared])).toEqual([shared, shared]);
    expect(Buffer.compare(roundTrip(large) as Uint8Array, large)).toBe(0);
    expect(roundTrip(new Uint8Array([1, 2, 3]).subarray(1, 2))).toEqual(new Uint8Array([2]));
    expect(roundTrip(runInNewContext("({ at: [new Date(5)] })"))).toEqual({ at: [new Date(5)] });
  });

  it("keeps dates under fake timers", () => {
    const real = new Date(5);
    vi.useFakeTimers();
    expect(roundTrip([real, new Date(6)])).toEqual([new Date(5), new Date(6)]);
  });

  it("refuses what would not come back, naming its place", () => {
    class Money {}
    class Registry extends Map {}
    const circular: unknown[] = [];
    circular.push({ circular });
    expect(() => roundTrip({ items: [new Money()] })).toThrow(
      "value.items.0, which is an instance of Money",
    );
    expect(() => roundTrip(new Registry())).toThrow("an instance of Registry");
    expect(() => roundTrip(Buffer.from("a"))).toThrow("an instance of Buffer");
    expect(() => roundTrip({ run() {} })).toThrow("value.run, which is a function");
    expect(() => roundTrip(Symbol())).toThrow("a symbol");
    expect(() => roundTrip(circular)).toThrow("value.0.circular, which is circular");
  });

  it("calls every cut-off, foreign or malformed record corrupt", () => {
    const wrap = (value: string) => `{"headgate":"example","version":1,"value":${value}}`;
    const cut = Array.from(fixture.trim(), (_, length) => fixture.slice(0, length));
    const tags = ["Date", "Map", "Set", "bigint", "number", "Blob", "Object", "Other"];
    const foreign = encodeRecord({ ...format, kind: "other" }, 1) as string;
    for (const text of [
      ...cut,
      ...tags.map((tag) => wrap(`{"$":"${tag}","value":7}`)),
      "null",
      foreign,
    ]) {
      expect(decodeRecord(format, text)).toEqual({ ok: false, reason: "corrupt" });
    }
    expect(decodeRecord({ ...format, accepts: Array.isArray }, wrap("1")).ok).toBe(false);
    expect(decodeRecord({ ...format, version: 2 }, wrap("1"))).toEqual({
      ok: false,
      reason: "corrupt",
    });
    expect(decodeRecord(format, newer)).toEqual({ ok: false, reason: "newer-version" });
  });

  it("keeps a __proto__ key as data", () => {
    const value = roundTrip(JSON.parse('{"__proto__":{"admin":true}}')) as { admin?: true };
    expect([value.admin, Object.keys(value)]).toEqual([undefined, ["__proto__"]]);
  });
});

describe("a record store", () => {
  function setUp(overrides: Partial<StoragePort> = {}) {
    const items = new Map<string, string>();
    const faults: RecordFault["reason"][] = [];
    const storage: StoragePort = {
      get: (key) => items.get(key),
      set: (key, value) => void items.set(key, value),
      delete: (key) => void items.delete(key),
      clear: () => items.clear(),
      ...overrides,
    };
    const records = openRecords<unknown>(storage, format, {
      onFault: ({ reason }) => faults.push(reason),
    });
    return { items, faults, records };
  }

  it("answers synchronously when the storage does", () => {
    const { records, faults } = setUp();
    expect(records.read("k")).toEqual({ ok: false, reason: "missing" });
    expect(records.write("k", 0, Infinity)).toBe(true);
    expect(records.read("k")).toEqual({ ok: true, value: 0 });
    expect(faults).toEqual([]);
  });

  it("replaces a corrupt record and leaves a newer one alone", () => {
    const { records, items, faults } = setUp();
    items.set("corrupt", "{").set("newer", newer);
    expect([records.read("corrupt"), records.read("newer")]).toMatchObject([
      { ok: false },
      { ok: false },
    ]);
    expect([records.write("corrupt", 1, 1000), records.write("newer", 1, 1000)]).toEqual([
      true,
      false,
    ]);
    expect(items.get("newer")).toBe(newer);
    expect(faults).toEqual(["corrupt", "newer-version", "newer-version"]);
  });

  it("drops the old record when the new value cannot be stored", () => {
    const { records, items, faults } = setUp();
    records.write("k", 1, 1000);
    expect(records.write("k", new URL("https://a.example"), 1000)).toBe(false);
    expect([items.size, faults]).toEqual([0, ["unstorable"]]);
  });

  it("turns failing and hanging storage into reported misses", async () => {
    vi.useFakeTimers();
    const { records, faults } = setUp({
      get: (key) =>
        key === "hangs" ? new Promise(() => {}) : Promise.reject(new Error("blocked")),
      delete() {
        throw new Error("blocked");
      },
    });
    expect(await records.read("k")).toEqual({ ok: false, reason: "failed" });
    expect([await records.write("k", 1, 1000), records.delete("k")]).toEqual([false, false]);
    const slow = records.read("hangs");
    await vi.advanceTimersByTimeAsync(1000);
    expect(await slow).toEqual({ ok: false, reason: "slow" });
    expect([faults, vi.getTimerCount()]).toEqual([["failed", "failed", "failed", "slow"], 0]);
  });

  it("lets the last change win over a write that is still encoding", async () => {
    const { records, items } = setUp();
    const writes = ["replaced", "deleted", "user:cleared"].map((key) =>
      records.write(key, new Blob(["a"]), 1000),
    );
    expect(await records.read("deleted")).toMatchObject({ ok: true });
    await Promise.all(writes);
    const late = ["replaced", "deleted", "user:cleared"].map((key) =>
      records.write(key, new Blob(["b"]), 1000),
    );
    records.clear("user:");
    records.write("replaced", "last", 1000);
    records.delete("deleted");
    expect(await Promise.all(late)).toEqual([false, false, false]);
    expect([[...items.keys()], records.read("replaced")]).toEqual([
      ["replaced"],
      { ok: true, value: "last" },
    ]);
  });
});
