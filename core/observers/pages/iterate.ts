import { SESSION_ENDED } from "../../pipeline/lifetime";
import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import type { CoreRequest } from "../../pipeline/core-request";
import { select } from "../../call/selector";
import { failure, type Result } from "../../call/result";
import type { AnyReadSelector, ReadSelector } from "../../call/definition";
import type { ReadCallOptions, ReadHints, RequestOptions } from "../../call/options";
import type { Parsed } from "../../schema/schema";
import { pageCall, toPagedCall, repeatFailure, adjacentInput } from "./paging";
import type { PageStep } from "./types";

/**
 * Walks a list for `for await`, reading each page only when it is asked for. A failure is the last
 * result: that of a page, of a `next` that throws, or of a cursor that repeats.
 *
 * Leaving the loop cancels its request. `reset()` or a change of scope ends it with an `aborted`
 * error.
 * @throws TypeError when `next` is missing.
 */
export function iteratePages<
  Schema,
  DefaultError,
  Installed extends string,
  Data,
  ErrorBody,
  Input,
  Output = never,
>(
  client: TypedClient<Schema, DefaultError, Installed>,
  selector: ReadSelector<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output>,
  options: ReadCallOptions<Schema, Installed, Output> &
    ReadHints<Schema, Installed> & {
      /** Leads from one page to the one after it. */
      next: PageStep<Parsed<Data, Output>, Input>;
    },
): AsyncGenerator<Result<Parsed<Data, Output>, ErrorBody>, void, undefined>;
export function iteratePages(
  client: AnyClient,
  selector: AnyReadSelector,
  options: object,
): AsyncGenerator<Result, void, undefined> {
  const engine = engineOf(client);
  const paging = toPagedCall(select(selector, options));
  const session = engine.session();
  let request: CoreRequest | undefined;
  let hasLeft = false;

  async function* walk(): AsyncGenerator<Result, void, undefined> {
    const seen = new Set<string>();
    let input: RequestOptions | undefined = {};
    let status = 0;
    while (input && !hasLeft) {
      request = engine.buildRead(pageCall(paging, input), "direct");
      if (seen.has(request.signature)) return yield repeatFailure(request, status);
      seen.add(request.signature);
      // One user's cursor must not go on through the next user's list.
      if (request.session !== session) request.lifetime.abort(SESSION_ENDED);
      const result = await engine.run(request);
      if (hasLeft) return;
      if (!result.ok) return yield result;
      status = result.status;
      try {
        // Asked first, since the loop's body may change the data that it is given.
        input = adjacentInput(paging, "next", result, request);
      } catch (cause) {
        yield result;
        return yield failure(request, "plugin", cause);
      }
      yield result;
    }
  }

  const pages = walk();
  const finish = pages.return.bind(pages);
  // A generator would wait for the page in flight before it took notice.
  pages.return = (value) => {
    hasLeft = true;
    if (!request?.state.isSettled) request?.lifetime.abort();
    return finish(value);
  };
  return pages;
}
