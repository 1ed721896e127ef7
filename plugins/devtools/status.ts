import { now } from "headgate/kit";

/** Milliseconds that a message stays after its action has ended. */
const MESSAGE_DURATION = 10_000;

/** The line that says what an action did. Screen readers announce it. */
export interface StatusLine {
  text(): string;
  /** Shows `text` for a while. */
  show(text: string): void;
  /** Shows `text` until `outcome` has the text that replaces it. `outcome` must not reject. */
  showUntil(text: string, outcome: Promise<string>): void;
  /** Removes the message. */
  clear(): void;
  /** Also drops the outcomes that are still to come, since they name the previous owner's data. */
  reset(): void;
}

/** Makes an empty status line, which calls `onOutcome` when an action has ended. */
export function createStatusLine(onOutcome: () => void): StatusLine {
  let message = "";
  let endsAt = 0;
  let resetCount = 0;

  function show(text: string, duration = MESSAGE_DURATION): void {
    message = text;
    endsAt = now() + duration;
  }

  return {
    text: () => (now() < endsAt ? message : ""),
    show,
    showUntil(text, outcome) {
      const resetsBefore = resetCount;
      show(text, Infinity);
      void outcome.then((ending) => {
        if (resetCount !== resetsBefore) return;
        show(ending);
        onOutcome();
      });
    },
    clear: () => show(""),
    reset() {
      resetCount++;
      show("");
    },
  };
}
