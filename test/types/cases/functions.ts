import {
  Headgate,
  unwrap,
  type EndpointApi,
  type SelectorApi,
  type FunctionInput,
  type ReadState,
  type RequestError,
  type Result,
  type FunctionErrorBody,
} from "headgate";
import * as angular from "headgate/angular";
import { cachePlugin } from "headgate/plugins";
import * as react from "headgate/react";
import { z } from "zod";
import { bare, exact, full, some, type Order, type Problem } from "./support";

declare const sdk: {
  get(id: number, options?: { signal?: AbortSignal }): Promise<Order>;
  list(query: { role?: string; cursor?: string }): Promise<{ orders: Order[]; cursor?: string }>;
  rename(id: number, body: { item: string }): Promise<Order>;
};
const { useRead, useReads, useWrite, usePages, useQueue, useSuspenseRead } = react.create(full);
const { injectRead, injectWrite } = angular.create(full);

// The data comes from the function.
exact<Result<Order, FunctionErrorBody>>()(
  await bare.api.read(["orders", 1], ({ signal }) => sdk.get(1, { signal })),
);
exact<number>()(unwrap(await bare.api.read(["sync"], () => 1 + 1)));
exact<Order | undefined>()(useRead((api) => api.read(["orders", 1], () => sdk.get(1))).data);
exact<Order>()(useSuspenseRead((api) => api.read(["orders", 1], () => sdk.get(1))).data);
exact<Order | undefined>()(injectRead((api) => api.read(["orders", 1], () => sdk.get(1))).data());
exact<Order | undefined>()(full.peek((api) => api.read(["orders", 1], () => sdk.get(1))));
exact<string | undefined>()(
  useRead((api) => api.read(["orders", 1], ({ signal }) => sdk.get(1, { signal })), {
    select: (order) => order.item,
  }).data,
);
exact<string | undefined>()(
  (await full.api.read(["a"], () => some<unknown>(), { schema: z.string() })).data,
);
const [byHttp, byFunction] = useReads((api) => [
  api("orders").GET(),
  api.read(["a"], () => sdk.get(1)),
]);
exact<Order[] | undefined>()(byHttp.data);
exact<Order | undefined>()(byFunction.data);

// The input comes from the options, unless the function's parameter is annotated.
await bare.api.read(["a"], ({ query }) => exact<{ role: string }>()(query), {
  query: { role: "admin" },
});
await bare.api.read(["a"], ({ body }) => exact<number[]>()(body), { body: [1] });
await bare.api.read(["a"], ({ query }: { query: { role: "admin" | "user" } }) => query, {
  query: { role: "admin" },
});
const byId = ({ query }: { query: { id: number } }) => query.id;
// @ts-expect-error the function needs a query
await bare.api.read(["a"], byId);
// @ts-expect-error of this type
await bare.api.read(["a"], byId, { query: { id: "1" } });
// @ts-expect-error a key holds strings and numbers
await bare.api.read([{ id: 1 }], () => 1);
// @ts-expect-error the cache plugin is not installed
await bare.api.read(["a"], () => 1, { staleTime: 1 });
await full.api.read(["a"], () => 1, { staleTime: 1 });

const pages = usePages(
  (api) =>
    api.read(
      ["orders"],
      ({ query }: FunctionInput<{ role?: string; cursor?: string }>) => sdk.list(query),
      {
        query: { role: "admin" },
      },
    ),
  {
    next: ({ data }) => data.cursor && { query: { cursor: data.cursor } },
    items: (data) => data.orders,
  },
);
exact<Order[] | undefined>()(pages.data);

const renameOrder = ({ body }: { body: { item: string } }) => sdk.rename(1, body);
const rename = useWrite((api) => api.write(["orders", 1], renameOrder));
exact<Result<Order, FunctionErrorBody>>()(
  await rename.trigger({ body: { item: "Tea" }, retries: 1 }),
);
// @ts-expect-error it needs its body
await rename.trigger();
// @ts-expect-error of this type
await injectWrite((api) => api.write(["orders", 1], renameOrder)).trigger({ body: { item: 1 } });
await useWrite((api) => api.write(["session"], () => {})).trigger();
await useQueue((api) => api.write(["orders"], renameOrder)).trigger({ body: { item: "Tea" } });
exact<Order | undefined>()(
  (await bare.api.write(["orders"], renameOrder)({ body: { item: "Tea" } })).data,
);
// @ts-expect-error a write takes no stale time
await full.api.write(["orders"], () => {})({ staleTime: 1 });

// Only a function's errors have the kind "thrown".
type ReleasedKind =
  | "http"
  | "refused"
  | "invalid-response"
  | "network"
  | "timeout"
  | "aborted"
  | "invalid-input"
  | "plugin";
exact<ReleasedKind | "thrown">()(rename.error!.kind);
exact<ReleasedKind | "thrown">()(byFunction.error!.kind);
exact<ReleasedKind>()(byHttp.error!.kind);
exact<ReleasedKind>()(some<RequestError>().kind);
exact<ReleasedKind>()(some<RequestError<never>>().kind);
exact<ReleasedKind>()(some<RequestError<Record<string, unknown>>>().kind);
exact<ReleasedKind>()(some<RequestError<Problem | string | null>>().kind);
exact<ReleasedKind>()(some<RequestError<ReturnType<typeof JSON.parse>>>().kind);

// Code that is generic in the error body compiles as it did.
export function describe<Body>(error: RequestError<Body>): ReleasedKind {
  switch (error.kind) {
    case "http":
      return error.body ? error.kind : "http";
    case "refused":
    case "invalid-response":
    case "network":
    case "timeout":
    case "aborted":
    case "invalid-input":
    case "plugin":
      return error.kind;
    default: {
      const unreachable: never = error;
      return unreachable;
    }
  }
}
export function widen<Data, Body>(result: Result<Data, Body>, state: ReadState<Data, Body>) {
  const errors: (RequestError | undefined)[] = [result.error, state.error];
  const kind: ReleasedKind | undefined = result.error?.kind;
  const titles: Partial<Record<ReleasedKind, string>> = {};
  return [
    errors,
    kind,
    state.error && titles[state.error.kind],
    state.error?.message,
    unwrap(result),
  ];
}
export function narrow<Body extends Problem>(error: RequestError<Body>): [ReleasedKind, string?] {
  return [error.kind, error.kind === "http" ? error.body?.message : undefined];
}

// A selector that is typed by hand serves both kinds of hook.
const byEndpointApi = (api: EndpointApi<Record<"a", { GET: { data: 1 } }>, unknown>) =>
  api("a").GET();
const bySelectorApi = (api: SelectorApi<Record<"a", { GET: { data: 1 } }>, unknown, never>) =>
  api("a").GET();
const small = react.create(
  new Headgate<Record<"a", { GET: { data: 1 } }>>("").use([cachePlugin()]),
);
exact<1 | undefined>()(small.useRead(byEndpointApi).data);
exact<1 | undefined>()(small.useWrite(bySelectorApi).data);

// One handler takes the errors of both kinds of call.
const isThrown = (error: RequestError) =>
  (error as RequestError<FunctionErrorBody>).kind === "thrown";
exact<boolean>()(isThrown(byHttp.error!));
