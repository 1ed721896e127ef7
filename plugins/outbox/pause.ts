import type { Host, Request } from "headgate";
import { guard, keyOf, now, outgoingHeaders, after, type Awaitable } from "headgate/kit";
import { backoff, isCredentialHeader } from "../../core/internal";

/** Milliseconds between two looks at the credentials, at first and at most. A token may be costly to get. */
const FIRST_INTERVAL = 250;
const MAX_INTERVAL = 5000;

function secretHeadersKey(headers: Request["headers"]): string {
  const found = Object.entries(headers).filter(
    ([name, value]) => value && isCredentialHeader(name),
  );
  return found.length ? keyOf(Object.fromEntries(found)) : "";
}

/** Sending has stopped, after a 401 or a reset, until the credentials change. */
export class Pause {
  /** When to look at the credentials again, on the monotonic clock. */
  checkAt = 0;
  isOver = false;
  private checks = 0;
  private isChecking = false;
  private credentials: string | undefined;

  /** @param rejected The headers that got the 401. Without them, the first check says what must change. */
  constructor(
    private readonly host: Host,
    private readonly request: Request,
    readonly cause: "reset" | "unauthorized",
    rejected?: Request["headers"],
  ) {
    this.credentials = rejected && secretHeadersKey(rejected);
  }

  /** Looks at the credentials, and calls `onOver` if they are new. */
  check(onOver: () => void): void {
    this.checkAt = now() + backoff(FIRST_INTERVAL, this.checks++, MAX_INTERVAL);
    if (this.isChecking) return;
    this.isChecking = true;
    const read = (): Awaitable<string | undefined> =>
      after(outgoingHeaders(this.host, this.request), secretHeadersKey);
    void after(
      guard(read, () => undefined),
      (current) => {
        this.isChecking = false;
        // Having none is a sign-out, and no reason to send.
        this.isOver ||= !!current && this.credentials !== undefined && current !== this.credentials;
        this.credentials = current ?? this.credentials;
        if (this.isOver) onOver();
      },
    );
  }
}
