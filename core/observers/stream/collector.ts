import { check, checkNumbers } from "../../platform/check";
import { isolate } from "../../platform/listeners";
import { failure, type RequestError } from "../../call/result";
import type { Request } from "../../pipeline/request";
import type { SSEObserverOptions } from "./types";
import type { Block } from "./decoder";

type Reducers = Record<string, ((sofar: unknown, event: unknown) => unknown) | undefined>;

/** One object for every empty stream, so that emptying one twice renders nothing. */
const NO_DATA = /* @__PURE__ */ Object.freeze({});

/** A stream's options, whatever its events. */
export type StreamOptions = SSEObserverOptions<Record<string, unknown>, Reducers>;

/** @throws TypeError naming the first option that is wrong. */
export function checkStreamOptions({ events, parse, reduce, reconnect }: StreamOptions): void {
  const isMode = /^(auto|json|text|undefined)$/.test(`${parse}`);
  check(!events || Array.isArray(events), "events", "a list of event names");
  check(isMode || typeof parse === "function", "parse", '"auto", "json", "text" or a function');
  check(!reduce || typeof reduce === "object", "reduce", "an object of functions by event name");
  check(
    !reconnect || /boolean|object/.test(typeof reconnect),
    "reconnect",
    "a boolean or an object",
  );
  checkNumbers({ ...(reconnect as object) });
}

/** Whether `text` is a piece of prose such as " 42", which would lose its space as JSON. */
function isSpacedWord(text: string): boolean {
  return (text.startsWith(" ") || text.endsWith(" ")) && !/^\s*[[{]/.test(text);
}

/** What one reader has made of a stream's events. */
export class Collector {
  error: RequestError | undefined;
  // A map, because the server picks the names, and `__proto__` may be one.
  readonly values = new Map<string, unknown>();
  #data: Record<string, unknown> | undefined = NO_DATA;

  /** The same object until another event is taken. */
  get data(): Record<string, unknown> {
    return (this.#data ??= Object.fromEntries(this.values));
  }

  /** Takes one event. An `isOld` one only fills a gap: it is no news, and no start for a reducer. */
  take({ name, text, eventId }: Block, request: Request, isOld?: boolean): void {
    const { events, parse = "auto", reduce, onEvent } = request.options as StreamOptions;
    const reducer = reduce && Object.hasOwn(reduce, name) ? reduce[name] : undefined;
    if (text === undefined || (events && !events.includes(name)) || (isOld && reducer)) return;
    let data: unknown = text;
    try {
      if (typeof parse === "function") data = parse(text, name);
      else if (parse === "json" || (parse === "auto" && !isSpacedWord(text))) {
        try {
          data = JSON.parse(text);
        } catch {
          if (parse === "json") {
            const words = `the event ${JSON.stringify(name)} is not valid JSON`;
            this.error = failure(request, "invalid-response", words, { status: 200 }).error;
            return;
          }
        }
      }
      this.values.set(name, reducer ? reducer(this.values.get(name), data) : data);
      this.#data = undefined;
    } catch (cause) {
      this.error = failure(request, "plugin", cause).error;
      return;
    }
    if (!isOld) isolate(() => onEvent?.({ event: name, data, id: eventId || undefined }));
  }
}
