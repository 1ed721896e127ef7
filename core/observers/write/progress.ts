import type { Progress } from "../../call/options";
import type { SelectedCall } from "../../call/selector";

/** `call`, which also tells `show` the progress that a bar should show. */
export function withProgress(call: SelectedCall, show: (progress: Progress) => void): SelectedCall {
  let hasUpload = false;
  const onProgress = (progress: Progress): void => {
    hasUpload ||= progress.direction === "upload";
    // After an upload, the short download would only reset the bar.
    if (progress.direction === "upload" || !hasUpload) show(progress);
    call.options.onProgress?.(progress);
  };
  return { ...call, options: { ...call.options, onProgress } };
}
