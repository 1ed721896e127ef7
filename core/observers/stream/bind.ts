import type { AnySelector } from "../../call/api";
import type { RequestOptions } from "../../call/options";
import { select } from "../../call/selector";
import { engineOf, type AnyClient } from "../../client/client";
import { createUpdater } from "../observer";
import type { Target } from "../target";
import { StreamObserver } from "./observer";
import type { Protocol } from "./protocol";
import { resolveStreamTarget } from "./request";

/** Makes an observer of `protocol`, and the public members that every such observer has. */
export function bindStream(
  protocol: Protocol,
  client: AnyClient,
  selector: AnySelector,
  options: object | undefined,
): { observer: StreamObserver; members: object } {
  const engine = engineOf(client);
  const targetOf = (selector: AnySelector, options?: object): Target =>
    resolveStreamTarget(engine, protocol, select(selector, options));
  const observer = new StreamObserver(engine, protocol, targetOf(selector, options));
  const { getSnapshot, subscribe } = observer.publisher;
  const updater = createUpdater(
    selector,
    options,
    (selector, options) => observer.preview(targetOf(selector, options)),
    () => observer.preview(),
  );
  const members = {
    getSnapshot,
    subscribe,
    ...updater,
    trigger: (input?: RequestOptions) => observer.trigger(input),
    disconnect: () => observer.disconnect(),
  };
  return { observer, members };
}
