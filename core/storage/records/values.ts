import { checkDepth } from "../../platform/key";
import { isPlainObject } from "../../platform/objects";

/** A value that JSON cannot hold is written as `{ "$": type, "value": … }`. */
interface TaggedValue {
  $: string;
  value?: unknown;
}

/** Bytes are converted in chunks, because engines limit the number of arguments in a call. */
const BASE64_CHUNK_BYTES = 8192;

function toBase64(bytes: Uint8Array): string {
  let binary = "";
  for (let start = 0; start < bytes.length; start += BASE64_CHUNK_BYTES) {
    binary += String.fromCharCode(...bytes.subarray(start, start + BASE64_CHUNK_BYTES));
  }
  return btoa(binary);
}

function assertWellFormed(valid: unknown): asserts valid {
  if (!valid) throw new TypeError("malformed value");
}

function fromBase64(text: unknown): Uint8Array<ArrayBuffer> {
  assertWellFormed(typeof text === "string");
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}

/**
 * Converts `root` to data that survives `JSON.stringify`. Reading a blob is asynchronous, so each
 * blob adds a function to `blobReads`. The result is complete once all have been called and
 * awaited.
 * @throws TypeError with the path of any value that would not survive the round trip.
 */
export function flatten(root: unknown, blobReads: (() => Promise<void>)[]): unknown {
  const ancestors = new Set<unknown>();
  const path: (string | number)[] = ["value"];

  const throwUnstorable = (what: string): never => {
    throw new TypeError(
      `Headgate: cannot store ${path.join(".")}, which is ${what}. Replace it with plain data.`,
    );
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
      // An object with its own "$" field is wrapped, so that it is not mistaken for a tag.
      return Object.hasOwn(fields, "$") ? { $: "Object", value: fields } : fields;
    }
    // Unlike `instanceof`, a constructor's name works across realms and tells a subclass from its
    // base. `Date` is special because fake timers replace it with a subclass of another name.
    const prototype = Object.getPrototypeOf(value) as object;
    const type = prototype === Date.prototype ? "Date" : prototype.constructor?.name;
    const isBuiltIn = Object.prototype.toString.call(value) === `[object ${type}]`;
    switch (isBuiltIn ? type : undefined) {
      case "Array":
        // A database driver may add a count to its rows, which would come back without it.
        if (Object.keys(value).length > (value as unknown[]).length) {
          return throwUnstorable("an array that has named fields");
        }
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
        return throwUnstorable(`an instance of ${type || "a class"}`);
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
        if (value === null) return null;
        if (ancestors.has(value)) throwUnstorable("circular");
        ancestors.add(value);
        const flat = visitObject(value);
        ancestors.delete(value);
        return flat;
      }
      default:
        return throwUnstorable(`a ${typeof value}`);
    }
  };

  return visit(root);
}

function reviveFields(fields: unknown): unknown {
  assertWellFormed(fields && typeof fields === "object");
  const record = fields as Record<string, unknown>;
  // Every key is an own property already, so assigning to "__proto__" cannot change the prototype.
  for (const key of Object.keys(record)) record[key] = revive(record[key]);
  return record;
}

/**
 * Undoes {@link flatten}, reusing the objects of `flat`, which must come from `JSON.parse`.
 * @throws If `flat` is not valid output of `flatten`.
 */
export function revive(flat: unknown): unknown {
  if (!flat || typeof flat !== "object") return flat;
  if (Array.isArray(flat)) return flat.map(revive);
  if (!Object.hasOwn(flat, "$")) return reviveFields(flat);
  const { $: type, value } = flat as TaggedValue;
  switch (type) {
    case "undefined":
      return undefined;
    case "Object":
      return reviveFields(value);
    case "number":
      assertWellFormed(["NaN", "Infinity", "-Infinity", "-0"].includes(value as string));
      return Number(value);
    case "bigint":
      assertWellFormed(value && typeof value === "string");
      return BigInt(value);
    case "Date": {
      const date = new Date((value as string | null) ?? NaN);
      assertWellFormed(date.toJSON() === value);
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
    case "File":
      return new File([fromBase64(value)], (flat as File).name, flat as FilePropertyBag);
    default:
      throw new TypeError("malformed value");
  }
}
