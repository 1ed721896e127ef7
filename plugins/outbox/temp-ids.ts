import type { ParamValue } from "headgate";
import { isPlainObject } from "../../core/internal";
import { randomId } from "../internal/random-id";

const TEMP_ID = /^temp-[\da-f]{24}$/;
const TEMP_IDS = /temp-[\da-f]{24}/g;

/** The real id for each temporary one, or `null` while it is not known. */
export type RealIds = Readonly<Record<string, ParamValue | null>>;

/** The temporary ids whose real ones a write still waits for. */
export function missingIds({ ids }: { ids: RealIds }): string[] {
  return Object.keys(ids).filter((id) => ids[id] === null);
}

/**
 * A unique id for an item that a queued write creates. Later writes may use it until the real one is known.
 * @example const id = tempId(); client.api("todos").POST({ body, tempId: id });
 */
export function tempId(): string {
  return `temp-${randomId()}`;
}

/** Whether `value` is a temporary id, as that of a row which has no details to load yet. */
export function isTempId(value: unknown): boolean {
  return typeof value === "string" && TEMP_ID.test(value);
}

/** A copy of `data` in which each temporary id that is a whole value is what `replace` gives for it. */
function mapTempIds(data: unknown, replace: (id: string) => unknown): unknown {
  if (isTempId(data)) return replace(data as string);
  const map = (item: unknown): unknown => mapTempIds(item, replace);
  if (Array.isArray(data)) return data.map(map);
  if (data instanceof Set) return new Set(Array.from(data, map));
  if (!isPlainObject(data)) return data;
  return Object.fromEntries(Object.entries(data).map(([name, item]) => [name, map(item)]));
}

/** The temporary ids that are whole values in `data`. */
export function tempIdsIn(data: unknown): Set<string> {
  const found = new Set<string>();
  mapTempIds(data, (id) => found.add(id));
  return found;
}

/** `data` with the real ids that are known. */
export function withRealIds<Data>(data: Data, ids: RealIds): Data {
  if (!Object.keys(ids).length) return data;
  return mapTempIds(data, (id) => ids[id] ?? id) as Data;
}

/** The same for a URL. */
export function urlWithRealIds(url: string, ids: RealIds): string {
  return url.replace(TEMP_IDS, (id) => encodeURIComponent(String(ids[id] ?? id)));
}
