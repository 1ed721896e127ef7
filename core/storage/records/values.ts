import { checkDepth } from "../../platform/key";
import { isPlainObject } from "../../platform/objects";

/** A value that JSON cannot hold is written as `{ "$": type, "value": … }`. */
interface Tagged {
  $: string;
  value?: unknown;
}

/** Base64 is made in pieces, because a call takes only so many arguments. */
const PIECE = 8192;

function toBase64(bytes: Uint8Array): string {
  let binary = "";
  for (let start = 0; start < bytes.length; start += PIECE) {
    binary += String.fromCharCode(...bytes.subarray(start, start + PIECE));
  }
  return btoa(binary);
}

function expectShape(valid: unknown): asserts valid {
  if (!valid) throw new TypeError("malformed value");
}

function fromBase64(text: unknown): Uint8Array<ArrayBuffer> {
  expectShape(typeof text === "string");
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}

/**
 * `root` as data that JSON holds without loss. It is complete once every function added to
 * `blobReads` has been called and has resolved.
 * @throws TypeError naming the place of anything that would not come back as it went in.
 */
export function flatten(root: unknown, blobReads: (() => Promise<void>)[]): unknown {
  const ancestors = new Set<unknown>();
  const path: (string | number)[] = ["value"];

  const refuse = (what: string): never => {
    throw new TypeError(`Headgate: cannot store ${path.join(".")}, which is ${what}`);
  };

  const visitChild = (value: unknown, key: string | number): unknown => {
    path.push(key);
    checkDepth(path.length - 1, "Headgate: cannot store a value that");
    const flat = visit(value);
    path.pop();
    return flat;
  };

  const visitObject = (value: object): unknown => {
    if (isPlainObject(value)) {
      const fields = Object.fromEntries(
        Object.keys(value).map((key) => [key, visitChild(value[key], key)]),
      );
      return Object.hasOwn(fields, "$") ? { $: "Object", value: fields } : fields;
    }
    // Names hold across realms, where `instanceof` does not, and tell a subclass from its base.
    // Fake timers, though, swap `Date` for a subclass of another name.
    const prototype = Object.getPrototypeOf(value) as object;
    const type = prototype === Date.prototype ? "Date" : prototype.constructor?.name;
    const builtIn = Object.prototype.toString.call(value) === `[object ${type}]`;
    switch (builtIn && type) {
      case "Array":
        return Array.from(value as unknown[], visitChild);
      case "Date":
        return { $: type, value: (value as Date).toJSON() };
      case "Map":
      case "Set":
        return { $: type, value: Array.from(value as Set<unknown>, visitChild) };
      case "Uint8Array":
        return { $: type, value: toBase64(value as Uint8Array) };
      case "ArrayBuffer":
        return { $: type, value: toBase64(new Uint8Array(value as ArrayBuffer)) };
      case "Blob":
      case "File": {
        const file = value as File;
        const { name, lastModified } = file;
        const flat = { $: type, value: "", type: file.type, name, lastModified };
        blobReads.push(async () => {
          flat.value = toBase64(new Uint8Array(await file.arrayBuffer()));
        });
        return flat;
      }
      default:
        return refuse(`an instance of ${type || "a class"}`);
    }
  };

  const visit = (value: unknown): unknown => {
    switch (typeof value) {
      case "string":
      case "boolean":
        return value;
      case "undefined":
        return { $: "undefined" };
      case "bigint":
        return { $: "bigint", value: String(value) };
      case "number":
        if (Object.is(value, -0)) return { $: "number", value: "-0" };
        return Number.isFinite(value) ? value : { $: "number", value: String(value) };
      case "object": {
        if (!value) return null;
        if (ancestors.has(value)) refuse("circular");
        ancestors.add(value);
        const flat = visitObject(value);
        ancestors.delete(value);
        return flat;
      }
      default:
        return refuse(`a ${typeof value}`);
    }
  };

  return visit(root);
}

function reviveFields(fields: unknown): unknown {
  expectShape(fields && typeof fields === "object");
  const record = fields as Record<string, unknown>;
  // Each key is already the object's own, so assigning to "__proto__" reaches no prototype.
  for (const key of Object.keys(record)) record[key] = revive(record[key]);
  return record;
}

/**
 * Undoes {@link flatten}, reusing the objects of `flat`, which must come from `JSON.parse`.
 * @throws When `flat` is nothing that `flatten` makes.
 */
export function revive(flat: unknown): unknown {
  if (!flat || typeof flat !== "object") return flat;
  if (Array.isArray(flat)) return flat.map(revive);
  if (!Object.hasOwn(flat, "$")) return reviveFields(flat);
  const { $: type, value } = flat as Tagged;
  switch (type) {
    case "undefined":
      return undefined;
    case "Object":
      return reviveFields(value);
    case "number":
      expectShape(["NaN", "Infinity", "-Infinity", "-0"].includes(value as string));
      return Number(value);
    case "bigint":
      expectShape(value && typeof value === "string");
      return BigInt(value);
    case "Date": {
      const date = new Date((value as string | null) ?? NaN);
      expectShape(date.toJSON() === value);
      return date;
    }
    case "Map":
      return new Map((value as unknown[]).map(revive) as [unknown, unknown][]);
    case "Set":
      return new Set((value as unknown[]).map(revive));
    case "Uint8Array":
      return fromBase64(value);
    case "ArrayBuffer":
      return fromBase64(value).buffer;
    case "Blob":
      return new Blob([fromBase64(value)], flat as BlobPropertyBag);
    default:
      expectShape(type === "File");
      return new File([fromBase64(value)], (flat as File).name, flat as FilePropertyBag);
  }
}
