import type {
  AnyClient,
  Argument,
  Call,
  Parsed,
  ReadCallOptions,
  ReadSelector,
  RequestOptions,
  SelectorApi,
  TypedClient,
  WriteCallOptions,
} from "headgate";
import { check } from "headgate/kit";
import { Observable } from "rxjs";
import { createAbortController, select, type ReadHints, type WriteHints } from "../core/internal";

/**
 * A cold Observable of a call's data. Each subscription makes the call, emits once and completes, or
 * errors with the `RequestError`. Unsubscribing aborts it, but leaves a write in the outbox.
 *
 * It needs no injection context, and never emits synchronously. A definition's `select` and
 * `enabled` are ignored. Any method but `GET` and `HEAD` is a write, even in a definition, unless
 * it has `as: "read"`.
 *
 * A deduplicated read is aborted only when its last caller unsubscribes. An aborted write that was
 * already sent still invalidates. To remove a write from the outbox, abort its `signal` or use
 * `outbox.discard`. Aborting the call's own `signal` gives an `aborted` error.
 * @param selector Runs for each subscription. If it returns a falsy value, nothing is sent or emitted.
 * @param options Laid over the call's own. The options of a write go here.
 * @example ids.pipe(switchMap((id) => fromCall(client, (api) => api("orders/:id").GET({ params: { id } }))))
 */
export function fromCall<Schema, DefaultError, Installed extends string, Data, Output = never>(
  client: TypedClient<Schema, DefaultError, Installed>,
  selector: ReadSelector<Schema, DefaultError, Installed, Data, unknown, unknown, Output>,
  options?:
    | (ReadCallOptions<Schema, Installed, Output> & ReadHints<Schema, Installed>)
    | (WriteCallOptions<Schema, Installed, Output> & WriteHints<Schema, Installed>),
): Observable<Parsed<Data, Output>>;
/**
 * The same for an uncalled endpoint and its input, as `injectWrite` and its `trigger` take them.
 * @example fromCall(client, (api) => api("orders").POST, { body: { item: "Tea" } })
 */
export function fromCall<
  Schema,
  DefaultError,
  Installed extends string,
  Data,
  Input = Pick<RequestOptions, "params" | "query" | "body">,
  Output = never,
>(
  client: TypedClient<Schema, DefaultError, Installed>,
  // Not `EndpointSelector`: the first overload that is tried fixes the type of `api`.
  selector: (
    api: SelectorApi<Schema, DefaultError, Installed>,
  ) => (...input: never) => Call<Data, unknown, Input>,
  ...input: Argument<
    NoInfer<Input>,
    WriteCallOptions<Schema, Installed, Output> & WriteHints<Schema, Installed>
  >
): Observable<Parsed<Data, Output>>;
export function fromCall(
  client: AnyClient,
  selector: (api: never) => unknown,
  options?: object,
): Observable<unknown> {
  check(client?.host, "client", "a Headgate client");
  check(typeof selector === "function", "the second argument of fromCall", "a selector");
  const { host } = client;
  return new Observable((subscriber) => {
    const call = select(selector, options as RequestOptions);
    if (call.isDisabled) return subscriber.complete();
    // Only `build` keeps a selector's fault, and only `createRequest` makes writes.
    const request = call.fault ? host.build(() => call) : host.createRequest(call);
    const controller = createAbortController();
    let isSettled = false;
    // Not the `signal` option, which would take a write out of the outbox.
    const outcome = host.run(request.with({ signal: controller.signal }));
    void Promise.resolve(outcome).then((result) => {
      isSettled = true;
      if (!result.ok) return subscriber.error(result.error);
      subscriber.next(result.data);
      subscriber.complete();
    });
    return () => {
      // Completing unsubscribes too, and the data may be a stream that is still being read.
      if (!isSettled) controller.abort();
    };
  });
}
