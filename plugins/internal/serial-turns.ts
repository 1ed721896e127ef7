import type { Host, Request } from "headgate";

/** What `serialPlugin` offers to a plugin that sends a call in its place. */
interface SerialTurns {
  /** Resolves when the earlier writes that `serialPlugin` is sending under the name of `request` have ended. */
  wait(request: Request): Promise<void> | undefined;
  /** Whether the call before `request` under its name is one that `serialPlugin` has yet to finish. */
  followsSentCall(request: Request): boolean;
  /** Ends the turn of `request`, which has its result. Its call settles only later. */
  end(request: Request): void;
}

/** Those of each client that has `serialPlugin`. */
export const serialTurns = /* @__PURE__ */ new WeakMap<Host, SerialTurns>();
