import type { Backend, CallEvent, Plugin } from "headgate";
import { after, isPromise, requirePort } from "headgate/kit";
import { changesOf } from "../internal/sharing/changes";
import { nameOf, sharedNameOf } from "../internal/sharing/names";
import { fly, type Crew } from "./flight";
import { createLink, type Link, type Member } from "./link";
import { createTaker } from "./take";

declare module "headgate" {
  interface EventFields {
    /** A call was answered by a request that another tab sent at `sentAt`, in epoch milliseconds. */
    share: CallEvent & { sentAt: number };
    /**
     * A change from elsewhere has been made here. After a `"gap"` in the channel, everything has
     * been invalidated.
     */
    sync: { change: "invalidate" | "clear" | "reset" | "gap" };
    /** The channel or a lock failed. No call fails for it. */
    "sync-fault": { cause: unknown };
  }
}

/** The configuration of {@link syncPlugin}. */
export interface SyncConfig {
  /** It needs the channel port, and the locks port for reads to share a request. */
  backend: Backend;
}

/**
 * Carries invalidations, clears and resets to other tabs and processes, and lets their equal reads
 * share one request. Reads with credentials, and those of forks, share only under a `scope`.
 * @example syncPlugin({ backend: browserBackend() })
 */
export function syncPlugin(config: SyncConfig): Plugin {
  const channel = requirePort(config?.backend, "channel", "syncPlugin");
  const { locks } = config.backend;
  const links = new Map<string, Link>();
  /** Forks with a mounted reader, which may have nothing else to keep them from being collected. */
  const watched = new Set<{ member: Member }>();

  function linkFor(baseUrl: string): Link {
    const link =
      links.get(baseUrl) ??
      createLink(channel, locks, `sync:${nameOf(baseUrl)}:`, () => links.delete(baseUrl));
    links.set(baseUrl, link);
    return link;
  }

  return {
    name: "sync",
    // Inside persistPlugin in any order of registration: stored data never waits for another tab.
    priority: -9,
    setup(host) {
      const link = linkFor(host.baseUrl);
      const changes = changesOf(host);
      const unsent = new Set<Promise<unknown>>();
      const report: Crew["report"] = (causes) =>
        causes.forEach((cause) => host.emit("sync-fault", { cause }));
      const crew: Crew = { host, link, changes, report, take: createTaker(host, changes) };

      const member: Member = (change, source) => {
        if (!changes.apply(change, source)) return;
        host.emit("sync", { change: source === "guess" ? "gap" : change.kind });
      };
      const leave = link.join(member, host.forked);

      const stopAnnouncing = changes.subscribe((change, source) => {
        if (source !== "local" || !(change.everyone || change.scopes.length)) return;
        const sending = after(link.announce(change), report);
        if (!isPromise(sending)) return;
        unsent.add(sending);
        void sending.then(() => unsent.delete(sending));
      });

      return {
        handle(request, next) {
          const { force, dedupe } = request.options;
          const name = request.entry && !force && dedupe !== false && sharedNameOf(host, request);
          return name && link.isUp() ? fly(crew, name, request, next) : next(request);
        },

        watch() {
          const hold = { member };
          watched.add(hold);
          return () => void watched.delete(hold);
        },

        async dispose() {
          stopAnnouncing();
          leave();
          await Promise.all(unsent);
        },
      };
    },
  };
}
