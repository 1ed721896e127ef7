import type { Signal } from "@angular/core";
import type { AnyClient, OutboxWrite } from "headgate";
import { OUTBOX } from "../core/internal";
import { injectObserver } from "./inject-observer";
import type { InjectorOption } from "./types";

/** The current scope's queued writes, in the order in which they are sent. */
export type InjectOutbox = (options?: InjectorOption) => Signal<readonly OutboxWrite[]>;

/** Makes `injectOutbox`, for a client with `outboxPlugin`. It is no part of `create`. */
export function createInjectOutbox(client: AnyClient): InjectOutbox {
  return (options) => (injectObserver(OUTBOX, client, undefined, options) as { list: never }).list;
}
