import { requireSync } from "../../platform/awaitable";
import { check } from "../../platform/check";
import { isolate } from "../../platform/listeners";
import { warnOnce } from "../../platform/warn";
import type { ClientOptions } from "../../call/options";
import { failure, type RequestError } from "../../call/result";
import type { Engine } from "../../client/engine";
import { readIfJson } from "../../http/parse-json";
import type { Request } from "../../pipeline/request";
import type { SSEObserverOptions } from "./types";
import type { Block } from "./decoder";
import type { Collector } from "./protocol";
import { RecentNames } from "./recent-names";

type Reducers = Record<string, ((sofar: unknown, event: unknown) => unknown) | undefined>;

/** One object for every empty stream, so that emptying one twice renders nothing. */
const NO_DATA = /* @__PURE__ */ Object.freeze({});

/** A stream's options, whatever its events. */
export type StreamOptions = SSEObserverOptions<Record<string, unknown>, Reducers>;

/** @throws TypeError naming the first option that is wrong. */
export function checkStreamOptions({ events, parse, reduce }: StreamOptions): void {
  const isParse =
    typeof parse === "function" || [undefined, "auto", "json", "text"].includes(parse);
  check(!events || Array.isArray(events), "events", "a list of event names");
  check(isParse, "parse", '"auto", "json", "text" or a function');
  check(!reduce || typeof reduce === "object", "reduce", "an object of functions by event name");
}

/** Whether `text` is a piece of prose such as " 42", which would lose its space as JSON. */
function isSpacedWord(text: string): boolean {
  const first = text.trimStart()[0];
  return (text.startsWith(" ") || text.endsWith(" ")) && first !== "[" && first !== "{";
}

/** An event's data, or `undefined` if it has to be JSON and is not. It throws what a parser throws. */
function parseEvent(
  text: string,
  name: string,
  { route, options }: Request,
  parseJson: ClientOptions["parseJson"],
): { data: unknown } | undefined {
  const { parse = "auto" } = options as StreamOptions;
  if (typeof parse === "function") return { data: requireSync(parse(text, name), "parse") };
  if (parse === "text" || (parse === "auto" && isSpacedWord(text))) return { data: text };
  return readIfJson(text, parseJson, route) ?? (parse === "json" ? undefined : { data: text });
}

function warnOfManyNames(): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      warnOnce(
        "a stream has sent events of so many names that its data has dropped the oldest. " +
          "Name those to keep in the events option, or take each one in onEvent.",
      );
    }
  } catch {
    // There is no `process`.
  }
}

/** What one observer has made of a stream's events. */
export class ReceivedEvents implements Collector<Block> {
  error: RequestError | undefined;
  // A map, because the server picks the names, and `__proto__` may be one.
  readonly #values = new Map<string, unknown>();
  readonly #names = new RecentNames();
  #data: Record<string, unknown> | undefined = NO_DATA;

  /** The same object until another event is added. */
  get data(): Record<string, unknown> {
    this.#data ??= Object.fromEntries(this.#values);
    return this.#data;
  }

  get isEmpty(): boolean {
    return !this.#values.size;
  }

  /** Adds one event. An `isOld` one only fills a gap: no callback or reducer gets it. */
  add(
    { name, text, eventId }: Block,
    request: Request,
    isOld: boolean,
    { options: { parseJson } }: Engine,
  ): void {
    const { events, reduce, onEvent } = request.options as StreamOptions;
    const reducer = reduce && Object.hasOwn(reduce, name) ? reduce[name] : undefined;
    if (text === undefined || (events && !events.includes(name)) || (isOld && reducer)) return;
    try {
      const parsed = parseEvent(text, name, request, parseJson);
      if (!parsed) {
        const message = `the event ${JSON.stringify(name)} is not valid JSON`;
        this.error = failure(request, "invalid-response", message, { status: 200 }).error;
        return;
      }
      const { data } = parsed;
      this.#values.set(
        name,
        reducer ? requireSync(reducer(this.#values.get(name), data), `reduce.${name}`) : data,
      );
      this.#data = undefined;
      // The names that the app itself has listed are bounded, and always stay.
      if (reducer || events) this.#names.delete(name);
      else this.#forget(this.#names.add(name, name.length + text.length));
      if (!isOld) isolate(() => onEvent?.({ event: name, data, id: eventId || undefined }));
    } catch (cause) {
      this.error = failure(request, "plugin", cause).error;
    }
  }

  #forget(names: readonly string[]): void {
    for (const name of names) this.#values.delete(name);
    if (names.length) warnOfManyNames();
  }
}
