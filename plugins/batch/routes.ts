import type { Call, RequestOptions } from "headgate";
import { check, checkNumbers } from "headgate/kit";
import { isPlainObject, warnOfUnknownOptions } from "../../core/internal";
import type { BatchRoute } from "./types";

const DEFAULT_MAX_SIZE = 100;
const STARTS_WITH_METHOD = /^[A-Z]+ /;

/** What `call` and `pick` are told of one read. */
export type Input = Required<Pick<RequestOptions, "params" | "query">>;

/** One route's configuration, checked and with its defaults. */
export interface Route {
  /** How messages name it. */
  readonly place: string;
  readonly maxSize: number;
  readonly wait: number;
  call(api: never, inputs: Input[]): Call;
  pick(data: unknown, input: Input): unknown;
}

/** A template as it is looked up: a leading slash makes no difference. */
export function routeName(template: string): string {
  return template.replace(/^\/+/, "");
}

function readRoute(template: string, given: BatchRoute): Route {
  const place = `batchPlugin's "${template}"`;
  check(!STARTS_WITH_METHOD.test(template), place, "a route without a method: only GET is batched");
  check(isPlainObject(given as unknown), place, "an object with call and pick");
  warnOfUnknownOptions(place, given, ["call", "pick", "maxSize", "wait"]);
  const { call, pick, maxSize = DEFAULT_MAX_SIZE, wait = 0 } = given;
  check(typeof call === "function", `${place}.call`, "a function");
  check(typeof pick === "function", `${place}.pick`, "a function");
  checkNumbers({ [`${place}.maxSize`]: maxSize }, 1);
  check(Math.floor(maxSize) === maxSize, `${place}.maxSize`, "a whole number");
  checkNumbers({ [`${place}.wait`]: wait });
  check(wait < Infinity, `${place}.wait`, "finite");
  return { place, maxSize, wait, call: call.bind(given), pick: pick.bind(given) };
}

/** @throws TypeError naming what is wrong with `config`. */
export function readRoutes(config: unknown): Map<string, Route> {
  const example = 'an object like { "users/:id": { call, pick } }';
  check(isPlainObject(config), "the configuration of batchPlugin", example);
  const routes = new Map<string, Route>();
  for (const [template, given] of Object.entries(config as Record<string, BatchRoute>)) {
    if (given !== undefined) routes.set(routeName(template), readRoute(template, given));
  }
  return routes;
}
