import type { Host, Request } from "headgate";

/** Resolves when the earlier writes that `serialPlugin` is sending under the name of `request` have ended. */
export type WaitForTurn = (request: Request) => Promise<void> | undefined;

/** That of each client that has `serialPlugin`, for a plugin that sends a call in its place. */
export const serialTurns = /* @__PURE__ */ new WeakMap<Host, WaitForTurn>();
