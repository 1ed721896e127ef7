import type { AnyClient, OutboxWrite } from "headgate";
import { OUTBOX } from "../core/internal";
import { useObserver } from "./use-observer";

/** The current scope's queued writes, in the order in which they are sent. */
export type UseOutbox = () => readonly OutboxWrite[];

/** Makes `useOutbox`, for a client with `outboxPlugin`. It is no part of `create`. */
export function createUseOutbox(client: AnyClient): UseOutbox {
  return function useOutbox() {
    return (useObserver(OUTBOX, client, undefined, undefined) as { list: never }).list;
  };
}
