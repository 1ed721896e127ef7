import type { Method } from "headgate";
import { isPlainObject } from "../../core/internal";

/**
 * Whether sending only `later` leaves a field as sending both would. Some servers replace a nested
 * object and some merge it, so this must hold for either.
 */
function overwrites(later: unknown, earlier: unknown): boolean {
  if (!isPlainObject(later) || earlier === undefined) return true;
  if (!isPlainObject(earlier)) return false;
  return Object.entries(earlier).every(([name, value]) => {
    const laterValue = Object.hasOwn(later, name) ? later[name] : undefined;
    return value === undefined || (laterValue !== undefined && overwrites(laterValue, value));
  });
}

function hasOnlyFields(body: unknown): body is Record<string, unknown> {
  return isPlainObject(body) && typeof body.toJSON !== "function";
}

/** One body that does what two adjacent writes to a URL would, if there is one. */
export function coalesceBodies(
  method: Method,
  earlier: unknown,
  later: unknown,
): { body: unknown } | undefined {
  if (method === "PUT") return { body: later };
  if (method !== "PATCH" || !hasOnlyFields(earlier) || !hasOnlyFields(later)) return;
  // JSON leaves out a field that is `undefined`, so it must not undo the earlier value.
  const fields = Object.entries(later).filter(([, value]) => value !== undefined);
  const canMerge = fields.every(
    ([name, value]) => !Object.hasOwn(earlier, name) || overwrites(value, earlier[name]),
  );
  return canMerge ? { body: { ...earlier, ...Object.fromEntries(fields) } } : undefined;
}
