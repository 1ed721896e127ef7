import type { ChannelPort, LocksPort, Method, StoragePort } from "headgate";
import { check, checkFunctions, checkNumbers, requirePort } from "headgate/kit";
import { isPlainObject, mergeHeaders, warnOfUnknownOptions } from "../../core/internal";
import { pageStateOf, type PageState } from "../internal/page-state";
import type { OutboxConfig, OutboxRoute } from "./types";

const DEFAULT_MAX_WRITES = 20_000;
const ROUTE_KEY = /^(POST|PUT|PATCH|DELETE) (\S.*)$/;

/** The plugin's configuration, checked and with its defaults. */
export interface Settings {
  readonly storage: StoragePort;
  readonly locks: LocksPort;
  readonly channel: ChannelPort | undefined;
  /** In lower case. */
  readonly idempotencyHeader: string | undefined;
  readonly maxWrites: number;
  readonly page: PageState;
  /** Whether any route has `optimistic`. */
  readonly hasEdits: boolean;
  /** Whether a write creates something, which its edits would show twice over data that has it. */
  addsItems(write: { method: Method; route: string; tempId?: string | undefined }): boolean;
  routeOf(call: { method: Method; route: string }): OutboxRoute | undefined;
}

function nameOf(method: string, route: string): string {
  return `${method} ${route.replace(/^\/+/, "")}`;
}

function checkRoute(key: string, route: OutboxRoute): void {
  const place = `routes["${key}"]`;
  check(isPlainObject(route), place, "an object, such as {}");
  warnOfUnknownOptions(place, route as OutboxRoute, ["optimistic", "id", "coalesce", "resend"]);
  checkFunctions({ [`${place}.optimistic`]: route.optimistic, [`${place}.id`]: route.id });
  for (const flag of ["coalesce", "resend"] as const) {
    check(typeof (route[flag] ?? false) === "boolean", `${place}.${flag}`, "true or false");
  }
}

function readRoutes(given: unknown): Map<string, OutboxRoute> {
  check(isPlainObject(given), "routes", 'an object like { "POST todos": {} }');
  const routes = new Map<string, OutboxRoute>();
  for (const [key, route] of Object.entries(given as Record<string, OutboxRoute>)) {
    const [, method, template] = ROUTE_KEY.exec(key) ?? [];
    check(
      method,
      `the key "${key}" of routes`,
      'POST, PUT, PATCH or DELETE and a route: "POST todos"',
    );
    checkRoute(key, route);
    routes.set(nameOf(method, template!), route);
  }
  return routes;
}

/** @throws TypeError naming what is wrong with `config`. */
export function readSettings(config: OutboxConfig): Settings {
  warnOfUnknownOptions("outboxPlugin", config, [
    "backend",
    "routes",
    "idempotencyHeader",
    "maxWrites",
    "environment",
  ]);
  const storage = requirePort(config?.backend, "storage", "outboxPlugin");
  const locks = requirePort(config.backend, "locks", "outboxPlugin");
  const { idempotencyHeader: header = "Idempotency-Key", maxWrites = DEFAULT_MAX_WRITES } = config;
  check(header === false || typeof header === "string", "idempotencyHeader", "a name or false");
  checkNumbers({ maxWrites }, 1);
  const routes = readRoutes(config.routes);
  return {
    storage,
    locks,
    channel: config.backend.channel,
    idempotencyHeader:
      header === false ? undefined : Object.keys(mergeHeaders({}, [[header, ""]]))[0],
    maxWrites,
    page: pageStateOf(config.environment),
    hasEdits: [...routes.values()].some(({ optimistic }) => optimistic),
    addsItems: ({ method, route, tempId }) =>
      method === "POST" || !!tempId || !!routes.get(nameOf(method, route))?.id,
    routeOf: ({ method, route }) => routes.get(nameOf(method, route)),
  };
}
