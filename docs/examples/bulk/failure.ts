import type { RequestError } from "headgate";
import { formatDuration } from "./wait";

/** Why the export stopped, and when another run can succeed if the server has said so. */
export function describeFailure(thrown: unknown): string {
  const error = thrown as RequestError;
  if (error.kind === "network" || error.kind === "timeout") {
    return `The server cannot be reached. ${error.message}`;
  }
  if (error.kind !== "http" && error.kind !== "refused") return error.message;
  const wait = (error.retryAt ?? 0) - Date.now();
  const isLimit = error.kind === "http" ? error.status < 500 : error.reason === "wait-too-long";
  if (!isLimit || wait <= 0) return error.message;
  return `The server's rate limit allows no more calls for ${formatDuration(wait)}.`;
}
