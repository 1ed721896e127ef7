import type { Backend, CallEvent, Plugin } from "headgate";
import { after, isPromise, requirePort } from "headgate/kit";
import { warnOfUnknownOptions } from "../../core/internal";
import { changeLogOf, type ChangeListener } from "../internal/sharing/change-log";
import { hashOf, sharedNameOf } from "../internal/sharing/names";
import { SYNC_PRIORITY } from "../priorities";
import { shareRead, type SyncClient } from "./shared-read";
import { createTransport, type Fault, type Transport } from "./transport";

declare module "headgate" {
  interface EventFields {
    /** A call was answered by a request that another tab sent at `sentAt`, in epoch milliseconds. */
    share: CallEvent & { sentAt: number };
    /**
     * A change from another tab or process was applied. `"gap"` means that messages may have been
     * missed, so everything was invalidated.
     */
    sync: { change: "invalidate" | "clear" | "reset" | "gap" };
    /** The channel or a lock failed. No call fails because of it. */
    "sync-fault": { cause: unknown };
  }
}

/** The configuration of {@link syncPlugin}. */
export interface SyncConfig {
  /** It needs the channel port. Reads share a request only if it also has the locks port. */
  backend: Backend;
}

/**
 * Sends invalidations, clears and resets to other tabs and processes, and lets their equal reads
 * share one request. Reads with credentials, and those of forks, share only under a `scope`.
 *
 * If an invalidation overtakes a shared request, the next waiting tab sends a new one. A tab
 * rejects a shared response that may be older than an invalidation or than its own data, and keeps
 * waiting. After a lock holder is silent for 1 s, later reads do not wait until a lock can be had.
 * In a browser, a read whose data `setData` has changed sends its own request, since the browser's
 * cache may have answered the other tab.
 *
 * A message that cannot be read invalidates everything. A client and its forks share one listener,
 * and an unused fork is garbage collected without `dispose()`.
 * @example syncPlugin({ backend: browserBackend() })
 */
export function syncPlugin(config: SyncConfig): Plugin {
  warnOfUnknownOptions("syncPlugin", config, ["backend"]);
  const channel = requirePort(config?.backend, "channel", "syncPlugin");
  const { locks } = config.backend;
  const transports = new Map<string, Transport>();
  /** Keeps a fork's weak listener from being garbage collected while it has a mounted reader. */
  const retained = new Set<{ listener: ChangeListener }>();

  function transportFor(baseUrl: string): Transport {
    let transport = transports.get(baseUrl);
    if (!transport) {
      const prefix = `sync:${hashOf(baseUrl)}:`;
      transport = createTransport(channel, locks, prefix, () => transports.delete(baseUrl));
      transports.set(baseUrl, transport);
    }
    return transport;
  }

  return {
    name: "sync",
    // Inside persistPlugin in any order of registration, so stored data never waits for another tab.
    priority: SYNC_PRIORITY,
    setup(host) {
      const transport = transportFor(host.baseUrl);
      const changeLog = changeLogOf(host);
      const pendingPublishes = new Set<Promise<unknown>>();
      const reportFault = (fault: Fault | undefined): void => {
        if (fault) host.emit("sync-fault", { cause: fault.cause });
      };
      const client: SyncClient = { host, transport, changeLog, reportFault };

      const onRemoteChange: ChangeListener = (change, source) => {
        const isApplied = changeLog.apply(change, source);
        if (isApplied) host.emit("sync", { change: source === "gap" ? "gap" : change.kind });
      };
      const stopReceiving = transport.subscribeToChanges(onRemoteChange, { weak: host.forked });

      const stopPublishing = changeLog.subscribe((change, source) => {
        const affectsOthers = change.everyone || change.scopes.length > 0;
        if (source !== "local" || !affectsOthers) return;
        const publishing = after(transport.publishChange(change), reportFault);
        if (!isPromise(publishing)) return;
        pendingPublishes.add(publishing);
        void publishing.then(() => pendingPublishes.delete(publishing));
      });

      return {
        handle(request, next) {
          const { force, dedupe, store } = request.options;
          if (!request.entry || force || dedupe === false || store === false) return next(request);
          const name = sharedNameOf(host, request);
          if (name === undefined || !transport.canShareReads()) return next(request);
          return shareRead(client, name, request, next);
        },

        watch() {
          const reference = { listener: onRemoteChange };
          retained.add(reference);
          return () => {
            retained.delete(reference);
          };
        },

        async dispose() {
          stopPublishing();
          stopReceiving();
          await Promise.all(pendingPublishes);
        },
      };
    },
  };
}
