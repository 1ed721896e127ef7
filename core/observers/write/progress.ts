import type { Progress } from "../../call/options";

/** Whether `next` replaces `shown`. After an upload, the short answer would only reset the bar. */
export function supersedes(next: Progress, shown: Progress | undefined): boolean {
  return next.direction === "upload" || shown?.direction !== "upload";
}
