import type { OutboxWrite } from "../../call/outbox";
import { engineOf, type AnyClient } from "../../client/client";
import type { Host } from "../../pipeline/plugin";
import { createBatcher } from "../batcher";
import { createPublisher } from "../publisher";
import type { CoreObserver, Observable } from "../types";

/** What `observeOutbox` returns. */
export type OutboxObserver = Observable<readonly OutboxWrite[]>;

/** What `outboxPlugin` gives its observers. */
export interface OutboxSource {
  /** The current scope's writes, as far as they have been read from storage. */
  current(): readonly OutboxWrite[];
  /** Opens the current scope's outbox. */
  open(): void;
  /** Calls `listener` after each change, with the number of writes. Returns a function to stop. */
  subscribe(listener: (count: number) => void): () => void;
}

interface Listed {
  readonly list: readonly OutboxWrite[];
}

const EMPTY: Listed = { list: [] };
const sources = /* @__PURE__ */ new WeakMap<Host, OutboxSource>();

/** Lets `observeOutbox` follow the outbox of `host`. */
export function provideOutbox(host: Host, source: OutboxSource): void {
  sources.set(host, source);
}

/** The observer in the form that adapters bind, with the list as its one field. */
export function createOutboxObserver(client: AnyClient): CoreObserver<Listed, unknown, unknown> {
  const engine = engineOf(client);
  const source = sources.get(engine);
  if (!source) {
    throw new TypeError(
      "Headgate: useOutbox, injectOutbox and observeOutbox need outboxPlugin(). Add it to client.use([...]).",
    );
  }
  /** Kept between batches, since making the list costs as much as it is long. */
  let shown: { session: string; list: readonly OutboxWrite[] } | undefined;
  let isStarted = false;

  const { getSnapshot, subscribe, publish } = createPublisher<Listed>(engine, {
    getState() {
      const session = engine.session();
      if (!isStarted || shown?.session !== session) shown = { session, list: source.current() };
      return shown.list.length ? { list: shown.list } : EMPTY;
    },
    onUserChange: source.open,
    start() {
      const batcher = createBatcher(() => {
        shown = undefined;
        publish();
      });
      const stopListening = source.subscribe((count) => {
        batcher.add(count);
        batcher.publish(true);
      });
      isStarted = true;
      source.open();
      return () => {
        isStarted = false;
        stopListening();
        batcher.cancel();
      };
    },
  });

  // A server cannot know what waits in the browser that hydrates its page.
  const getState = (isServerRender?: boolean): Listed => (isServerRender ? EMPTY : getSnapshot());
  return { getSnapshot, subscribe, preview: () => getState, update() {} };
}

/**
 * Follows `client.outbox.list()`. The list is empty until it has been read from storage.
 * @throws TypeError if the client has no `outboxPlugin`.
 */
export function observeOutbox(client: AnyClient): OutboxObserver {
  const { getSnapshot, subscribe } = createOutboxObserver(client);
  return { getSnapshot: () => getSnapshot().list, subscribe };
}
