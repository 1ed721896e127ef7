import {
  failure,
  type AnySchema,
  type Failure,
  type Host,
  type Outbox,
  type Plugin,
  type PluginHooks,
  type Request,
} from "headgate";
import { after, captureContext, check, checkFunctions } from "headgate/kit";
import { isWorkerd, listen, provideOutbox, warnOnce } from "../../core/internal";
import type { ForSchema } from "../internal/for-schema";
import { outboxCatchUps, queuedEdits } from "../internal/queued-edits";
import { OUTBOX_PRIORITY } from "../priorities";
import type { ScopeOutbox } from "./outbox";
import { isServerFork, Outboxes } from "./outboxes";
import type { OutboxFault } from "./records";
import { isOwnRequest, OutboxRequests } from "./requests";
import { SeenIds } from "./seen-ids";
import { readSettings, type Settings } from "./settings";
import { isTempId } from "./temp-ids";
import type { OutboxConfig } from "./types";

declare module "headgate" {
  interface PluginWriteOptions {
    /** From `tempId()`. Later writes may use it for the id of what this one creates. Default: a new one. */
    tempId?: string;
    /** Called once the outbox has stored the write, which from then on outlives the page. Default: none. */
    onQueued?: () => void;
  }
  interface EventFields {
    /** The outbox's storage failed, or holds a record that cannot be read and is left alone. */
    "outbox-fault": OutboxFault;
  }
}

/** One client's part of the plugin. */
interface Installation {
  readonly hooks: PluginHooks;
  readonly baseUrl: string;
  /** Stops it from sending, unless or until the app uses its client. */
  standBy(): void;
}

function warnOfFault(fault: OutboxFault): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      const { reason, key, cause } = fault;
      warnOnce(
        reason === "failed"
          ? `the outbox's storage failed: ${String(cause)}. Its writes are kept, and it tries again.`
          : `the outbox cannot read its record "${key}" (${reason}), and goes on without it.`,
      );
    }
  } catch {
    // There is no `process`.
  }
}

function warnOfMissingEdits(host: Host): void {
  try {
    if (process.env.NODE_ENV !== "production" && !queuedEdits.has(host)) {
      warnOnce(
        "an outbox route's optimistic is ignored without optimisticPlugin(). Add it to client.use([...]).",
      );
    }
  } catch {
    // There is no `process`.
  }
}

function install(host: Host, settings: Settings): Installation {
  const requests = new OutboxRequests(host, settings);
  const seenIds = new SeenIds(settings);
  const outboxes = new Outboxes(host, settings, requests, seenIds, (fault) => {
    warnOfFault(fault);
    host.emit("outbox-fault", fault);
  });
  let isUsed = false;
  let isStandingBy = false;

  const isListed = (request: Request): boolean =>
    request.kind === "write" && !isOwnRequest(request) && !!settings.routeOf(request);

  /** The caller's outbox, which from now on sends with the caller's credentials. */
  function use(): ScopeOutbox | undefined {
    isUsed = true;
    const outbox = outboxes.current();
    if (outbox) outbox.context = captureContext();
    return outbox;
  }

  const methods: Outbox = {
    async list() {
      const outbox = use();
      const list = await outbox?.list();
      // The user may have changed meanwhile.
      return outboxes.current()?.user.scope === outbox?.user.scope ? (list ?? []) : [];
    },
    retry: async (id) => use()?.retry(id) ?? false,
    discard: async (id) => use()?.discard(id) ?? false,
    drain: async () => use()?.drain(),
  };

  provideOutbox(host, {
    current: () => outboxes.find()?.view.list ?? [],
    open: () => void use(),
    subscribe: (listener) => listen(outboxes.listeners, listener),
  });

  outboxCatchUps.set(host, (request, entry) =>
    outboxes.find()?.reads.afterResponse(request, entry),
  );

  host.on((event) => {
    if (event.type === "reset" && (isUsed || !isStandingBy)) outboxes.onReset();
    // A new cookie is the one change of credentials that cannot be seen.
    if (event.type === "auth" && event.step === "renewed" && event.cause !== "outbox") {
      outboxes.find()?.sender.resume("unauthorized");
    }
  });

  // workerd allows no I/O outside a request.
  if (!isServerFork(host) && !isWorkerd()) {
    queueMicrotask(() => void (isStandingBy || outboxes.current()));
  }

  const hooks: PluginHooks = {
    methods: { outbox: methods } as PluginHooks["methods"],
    dispose: () => outboxes.dispose(),

    prepare(request) {
      const { tempId, onQueued } = request.options;
      if (request.kind !== "write" || isOwnRequest(request)) return;
      checkFunctions({ onQueued });
      check(tempId === undefined || isTempId(tempId), "tempId", "an id from tempId()");
      // Here, since the call may end before it reaches `handle`.
      if (tempId) seenIds.expect(tempId, request);
    },

    handle(request, next) {
      if (isOwnRequest(request)) return requests.handle(request, next);
      if (isServerFork(host) && !isListed(request)) return next(request);
      const outbox = use();
      outbox?.sender.checkCredentials();
      if (isListed(request)) {
        if (settings.hasEdits) warnOfMissingEdits(host);
        return outbox?.user.scope === request.scope && outbox
          ? outbox.add(request)
          : withoutScope(request);
      }
      const mustWait = settings.hasEdits && !!request.entry;
      return after(mustWait ? outbox?.reads.beforeRead(request) : undefined, () => next(request));
    },

    attempt(request, next) {
      const { entry } = request;
      if (!entry) return requests.attempt(request, next);
      const reads = outboxes.find()?.reads;
      const turn = entry.hasData ? undefined : reads?.beforeFirstAttempt(request, entry);
      return after(
        after(turn, () => next(request)),
        (result) =>
          result.ok ? after(reads?.afterResponse(request, entry), () => result) : result,
      );
    },
  };

  return {
    hooks,
    baseUrl: host.baseUrl,
    standBy() {
      isStandingBy = true;
      if (!isUsed) outboxes.stop();
    },
  };
}

function withoutScope(request: Request): Failure {
  const why =
    "a write to an outbox route needs a scope, so that it is sent only as its own user. Set the scope option, or call setScope.";
  return failure(request, "invalid-input", why);
}

/**
 * Stores the writes to the listed routes before it sends them, and delivers them in order, through
 * reloads and outages, from whichever tab or process is alive.
 *
 * A client starts sending as soon as it is made, unless `use`, or `fork` in a page, replaces it
 * before its first call. On a server, a fork sends only after a listed write or a call of `outbox`.
 * A backoff ends when the device is back online, and keeps Node alive only while a call or
 * `drain()` waits.
 *
 * A write is sent by the client whose call waits for it. If that client has gone, or lets it wait
 * for 3 s, any client with the same scope sends it. So each test needs its own scope or backend.
 *
 * A write that is blocked by a failed one also blocks later writes with its `serial`. With full
 * storage, a new write fails as a `plugin` error. While storage fails, tabs may learn late of each
 * other's changes.
 * @example outboxPlugin<Api>({ backend: browserBackend(), routes: { "PATCH todos/:id": { coalesce: true } } })
 */
export function outboxPlugin<Schema = AnySchema>(
  config: OutboxConfig<NoInfer<Schema>>,
): Plugin<"~outbox" | "tempId" | "onQueued" | "coalesce"> & ForSchema<Schema> {
  const settings = readSettings(config as unknown as OutboxConfig);
  let latest: Installation | undefined;

  return {
    name: "outbox",
    priority: OUTBOX_PRIORITY,
    setup(host) {
      const installation = install(host, settings);
      // The client that `use` or a page's `fork` came from may lack the credentials of this one.
      if (!isServerFork(host)) {
        if (latest?.baseUrl === host.baseUrl) latest.standBy();
        latest = installation;
      }
      return installation.hooks;
    },
  };
}
