import type { RequestError } from "headgate";
import type { Problem } from "./schema";

/** Words a failure for the person at the screen. */
export function explain(error: RequestError<Problem>): string {
  if (error.kind === "http") return error.body?.message ?? `The server answered ${error.status}.`;
  if (error.kind === "refused") return "Not sent: the server needs a moment to recover.";
  if (error.kind === "network") return "The server cannot be reached.";
  return error.message;
}

export function formatAge(time: number): string {
  const hours = Math.floor((Date.now() - time) / 3_600_000);
  if (hours < 1) return "just now";
  return hours < 24 ? `${hours} h ago` : `${Math.floor(hours / 24)} d ago`;
}

export function formatTime(time: number): string {
  return new Date(time).toLocaleTimeString();
}

export function formatSize(bytes: number): string {
  return bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
