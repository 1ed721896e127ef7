import type { Result } from "headgate";
import { showsOverload } from "../../core/internal";

/**
 * Whether the result of a sent attempt points to an overloaded server. `undefined` when it tells
 * nothing about the server, as with an abort or a plugin's fault.
 */
export function judgeOverload({ error, status, headers }: Result): boolean | undefined {
  if (error?.kind === "network" || error?.kind === "timeout") return true;
  return status ? showsOverload(status, headers) : undefined;
}
