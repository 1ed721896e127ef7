import { hasDataToShow } from "../../cache/entry";
import type { AnySelector } from "../../call/api";
import type { Cause } from "../../call/events";
import type { Result } from "../../call/result";
import { select } from "../../call/selector";
import { engineOf, type AnyClient } from "../../client/client";
import type { CoreRequest } from "../../pipeline/core-request";
import { captureContext } from "../../platform/async-context";
import { listen } from "../../platform/listeners";
import { startTimer } from "../../platform/time";
import { keepForFirstReaders } from "../../ssr/first-readers";
import { resolveTarget, type Target } from "../target";
import { ReadLoader } from "./loader";
import type { Placeholder } from "./present";

/** The target of a read, for an adapter that may have to preload it. */
export function selectTarget(client: AnyClient, selector: AnySelector, options?: object): Target {
  return resolveTarget(engineOf(client), select(selector, options));
}

/**
 * The loader for a component that waits for its data before it mounts. It loads once, with no
 * subscriber, and the readers that mount next do not fetch again.
 */
export class Preloader extends ReadLoader {
  /** Resolves when there is a `result`. */
  readonly done: Promise<void>;
  result: Result | undefined;
  /** Built during the render, so that it is never sent for a later user. */
  readonly #request: CoreRequest;
  readonly #startTick: number;
  #wasStored = false;

  constructor(client: AnyClient, target: Target, cause: Cause) {
    super(engineOf(client), target, {
      publish() {},
      hasSubscribers: false,
      context: captureContext(),
    });
    this.#request = this.requestForTarget(cause);
    this.#startTick = this.engine.store.tick();
    this.done = this.#preload();
  }

  /** Whether it is for `owner`: the one at its start, or the one that its credentials turned out to have. */
  isFor(owner: string): boolean {
    return owner === this.owner || (!!this.result && owner === this.#request.owner);
  }

  /** Whether its data was never stored, and the store has been cleared since. */
  get isCleared(): boolean {
    return this.#hasUnstoredData && this.engine.store.clearTick() > this.#startTick;
  }

  /** Whether its data was stored, and the entry at `key` no longer has any. */
  isEvicted(key: string): boolean {
    return this.#wasStored && !hasDataToShow(this.engine.store.get(key));
  }

  /** Calls `listener` when the client is disposed of or reset. Returns a function to stop. */
  onSessionEnd(listener: () => void): () => void {
    const { engine } = this;
    const request = this.#request;
    return engine.onOwnerChange(() => {
      if (engine.isDisposed || engine.owners.wasReset(request)) listener();
    });
  }

  /** Data that was never stored, such as an outer plugin's, reaches the observer as this option. */
  placeholderFor(owner: string): Placeholder | undefined {
    if (this.#hasUnstoredData) return { data: this.result!.data, owner, tick: this.#startTick };
  }

  protected override createRequest(): CoreRequest {
    return this.#request;
  }

  get #hasUnstoredData(): boolean {
    return !!this.result?.ok && !this.#wasStored;
  }

  async #preload(): Promise<void> {
    const { engine } = this;
    const request = this.#request;
    // The response must outlast the call, whatever `gcTime` and `maxEntries` say.
    const held = engine.store.hold(request.key, request.route);
    // Another update may mount the component as soon as the data is stored, before this goes on.
    held.freshUntil = Infinity;
    // Not during the render, because a plugin or a listener may update other components.
    await Promise.resolve();
    const result = await this.load("fetch", request.cause);
    const entry = result?.ok ? engine.store.get(request.key) : undefined;
    if (hasDataToShow(entry) && !engine.isDisposed) keepForFirstReaders(engine, entry!);
    held.freshUntil = 0;
    engine.store.release(held);
    this.#wasStored = hasDataToShow(entry) && request.owner === engine.owner();
    this.result = result;
  }
}

/** Resolves when the readers of a target are next told of a change or the client is disposed of, or else after `timeout` milliseconds. */
export function whenChanged(
  client: AnyClient,
  { request }: Target,
  timeout: number,
): Promise<void> {
  const engine = engineOf(client);
  const { store } = engine;
  const entry = store.hold(request.key, request.route);
  entry.listeners ??= new Set();
  return new Promise((resolve) => {
    let isOver = false;
    const finish = (): void => {
      if (isOver) return;
      isOver = true;
      stopListening();
      stopFollowingOwner();
      cancelTimer();
      store.release(entry);
      resolve();
    };
    const stopListening = listen(entry.listeners!, finish);
    const stopFollowingOwner = engine.onOwnerChange(() => {
      if (engine.isDisposed) finish();
    });
    const cancelTimer = startTimer(finish, timeout);
  });
}
