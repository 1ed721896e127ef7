import type { CallOptions } from "../../call/options";
import type {
  ObserverOptionPlugins,
  ReadOptionPlugins,
  WriteOptionPlugins,
} from "../../call/plugin-options";
import type { Request } from "../../pipeline/request";
import { reportUnknownOptions } from "../../platform/unknown-options";
import { warnOnce } from "../../platform/warn";

const CORE_OPTIONS: Record<keyof CallOptions | "params" | "query" | "body", true> = {
  as: true,
  body: true,
  context: true,
  deadline: true,
  force: true,
  headers: true,
  idleTimeout: true,
  init: true,
  onProgress: true,
  params: true,
  priority: true,
  query: true,
  responseType: true,
  signal: true,
  store: true,
  styles: true,
  tags: true,
  timeout: true,
  transport: true,
};

/** Those of every kind of reader. A definition carries them to direct calls too. */
const READER_OPTIONS = [
  "allowStale",
  "enabled",
  "events",
  "initialData",
  "items",
  "keepPreviousData",
  "maxPages",
  "next",
  "onEvent",
  "onMessage",
  "onReconnect",
  "parse",
  "previous",
  "reconnect",
  "reduce",
  "select",
  "~placeholder",
];

/** Those of write hooks and queues. */
const TRIGGER_OPTIONS = ["concurrency", "onError", "onSettled", "onSuccess"];

const READ_PLUGINS: ReadOptionPlugins & ObserverOptionPlugins = {
  adaptive: "adaptivePlugin",
  auth: "authPlugin",
  cost: "rateLimitPlugin",
  debounce: "debouncePlugin",
  dedupe: "deduplicationPlugin",
  pollingInterval: "pollingPlugin",
  refetch: "refetchPlugin",
  retries: "retryPlugin",
  schema: "validatePlugin",
  staleTime: "cachePlugin",
  throttle: "throttlePlugin",
  weight: "rateLimitPlugin",
};

const WRITE_PLUGINS: WriteOptionPlugins = {
  adaptive: "adaptivePlugin",
  auth: "authPlugin",
  awaitRefetch: "invalidationPlugin",
  coalesce: "serialPlugin",
  cost: "rateLimitPlugin",
  dedupe: "deduplicationPlugin",
  invalidate: "invalidationPlugin",
  onQueued: "outboxPlugin",
  optimistic: "optimisticPlugin",
  retries: "retryPlugin",
  schema: "validatePlugin",
  serial: "serialPlugin",
  tempId: "outboxPlugin",
  weight: "rateLimitPlugin",
};

/** These obey `staleTime` as `cachePlugin` does. */
const OTHER_CACHES = ["httpCachePlugin", "prefetchPlugin"];

const FETCH_FIELDS = ["cache", "credentials", "keepalive", "mode", "redirect", "referrer"];

/** The options of a client that a call does not have. */
export const CLIENT_ONLY_OPTIONS = [
  "fetch",
  "gcTime",
  "maxCacheBytes",
  "maxEntries",
  "maxResponseBytes",
  "parseJson",
  "scope",
  "serializeQuery",
  "stringifyJson",
  "transform",
] as const;

function pluginsFor({ kind }: Request): Readonly<Record<string, string>> {
  return { ...(kind === "read" ? READ_PLUGINS : WRITE_PLUGINS) };
}

function knownNames(request: Request): string[] {
  return [
    ...Object.keys(CORE_OPTIONS),
    ...Object.keys(pluginsFor(request)),
    ...(request.kind === "read" ? READER_OPTIONS : []),
    ...(request.cause === "trigger" ? TRIGGER_OPTIONS : []),
  ];
}

function cureFor({ kind, route, options }: Request, name: string): string {
  if (FETCH_FIELDS.includes(name)) return `Put it in init: { init: { ${name} } }.`;
  if (route.includes(`:${name}`)) return `Put it in params: { params: { ${name} } }.`;
  if (kind === "read" && Object.hasOwn(WRITE_PLUGINS, name)) return "Only a write has it.";
  if (kind === "write" && Object.hasOwn(READ_PLUGINS, name)) return "Only a read has it.";
  if (TRIGGER_OPTIONS.includes(name)) return "Only the hooks for writes have it.";
  if (CLIENT_ONLY_OPTIONS.includes(name as never)) return "Only the client has it.";
  const place = kind === "write" || options.as ? "body" : "query";
  return `To send it, put it in ${place}: { ${place}: { ${name} } }.`;
}

/** Makes the function that warns of a call's options which none of the `installed` plugins will read. */
export function createOptionsCheck(installed: readonly string[]): (request: Request) => void {
  const plugins = new Set(installed);
  if (OTHER_CACHES.some((name) => plugins.has(name))) plugins.add("cachePlugin");
  const checked = new Set<string>();

  function checkOption(request: Request, name: string, value: unknown): void {
    const owner = request.kind === "read" ? "a read" : "a write";
    reportUnknownOptions(owner, { [name]: value }, knownNames(request), () =>
      cureFor(request, name),
    );
    const plugin = pluginsFor(request)[name];
    if (name === "coalesce" && plugins.has("outboxPlugin")) return;
    // An option that turns its feature off has what it asks for.
    if (typeof plugin !== "string" || !value || plugins.has(plugin)) return;
    warnOnce(
      `the option "${name}" is ignored without ${plugin}(). ` +
        "Add it to client.use([...]), and go on with the client that use returns.",
    );
  }

  return (request) => {
    for (const [name, value] of Object.entries(request.options)) {
      if (value === undefined || CORE_OPTIONS[name as keyof CallOptions] === true) continue;
      // It runs on every render.
      const id = `${request.kind} ${request.cause} ${name} ${!value}`;
      if (checked.has(id)) continue;
      checked.add(id);
      checkOption(request, name, value);
    }
  };
}
