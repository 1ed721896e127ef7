import { requireSync } from "../../platform/awaitable";
import { check, checkNumbers } from "../../platform/check";
import { isPlainObject } from "../../platform/objects";
import { mergeOptions, type SelectedCall } from "../../call/selector";
import { failure, type Failure, type Success } from "../../call/result";
import type { RequestOptions } from "../../call/options";
import type { Request } from "../../pipeline/request";
import type { PagesObserverOptions } from "./types";

/** The first page's call, with the options that lead to the others. */
export interface PagedCall extends SelectedCall {
  readonly options: RequestOptions & PagesObserverOptions<unknown, unknown, unknown>;
}

/** The option that leads one way. */
export type Direction = "next" | "previous";

/**
 * `call` as the first call of a paged list.
 * @throws TypeError naming a paging option that is wrong.
 */
export function toPagedCall(call: SelectedCall): PagedCall {
  const paging = call as PagedCall;
  const { next, previous = next, items = next, maxPages } = paging.options;
  for (const [name, value] of Object.entries({ next, previous, items })) {
    check(typeof value === "function", name, "a function");
  }
  checkNumbers({ maxPages }, 1);
  return paging;
}

/** The call for the page that `input` leads to. */
export function pageCall(paging: PagedCall, input: RequestOptions, extra?: object): SelectedCall {
  return { ...paging, options: { ...mergeOptions(paging.options, input), ...extra } };
}

/**
 * Asks for the input of the page beside the one that `request` read.
 * @throws Whatever the option throws, or a TypeError when it returns something other than input.
 */
export function adjacentInput(
  paging: PagedCall,
  direction: Direction,
  { data, headers }: Success,
  request: Request,
): RequestOptions | undefined {
  const { params, query, body, headers: requestHeaders } = request.options;
  const input = { params, query, body, headers: requestHeaders };
  const step: unknown = paging.options[direction]?.({ data, headers, input });
  if (!step) return;
  requireSync(step, direction);
  check(
    isPlainObject(step) && Object.keys(step).every((field) => Object.hasOwn(input, field)),
    `what ${direction} returns`,
    "an object of params, query, body or headers, or undefined",
  );
  return step;
}

/** The failure for a step that leads back to a page already read. */
export function repeatFailure(request: Request, status: number): Failure {
  const message = "the cursor repeats: it leads to a page that has already been read";
  return failure(request, "invalid-response", message, { status });
}
