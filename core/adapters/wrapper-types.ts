import type { Falsy, SelectorApi } from "../call/api";
import type { Call } from "../call/call";
import type { ReadDefinition } from "../call/definition";
import type { TypedClient } from "../client/client";
import type { ReadOptions } from "../observers/read/types";

type ShownCall<Data, Selected, ErrorBody> = Call<Data, ErrorBody> & {
  /** Carries the type of a definition's `select`. It does not exist at run time. */
  readonly "~selected"?: [Selected];
  /** Carries the type that a definition shows. It does not exist at run time. */
  readonly "~shown"?: [Selected];
};

/**
 * A selector for the client `Of`, as the parameter of your own hook. `Selected` is what the hook shows,
 * if a `select` or a definition's `schema` makes that differ from `Data`. For Suspense, make `Disabled` `never`.
 *
 * To pass every type through, write `useOwn<Data, Selected = Data, Problem = unknown>(selector:
 * SelectorOf<typeof client, Data, Selected, Problem>)`.
 * @example function useList<Item>(selector: SelectorOf<typeof client, Item[]>) { return useRead(selector).data ?? []; }
 */
export type SelectorOf<Of, Data = unknown, Selected = Data, ErrorBody = unknown, Disabled = Falsy> =
  Of extends TypedClient<infer Schema, infer DefaultError, infer Installed>
    ? (
        api: SelectorApi<Schema, DefaultError, Installed>,
      ) =>
        | ShownCall<Data, Selected, ErrorBody>
        | Pick<
            ReadDefinition<never, never, never, ShownCall<Data, Selected, ErrorBody> | Disabled>,
            "~call"
          >
        | Disabled
    : never;

/** The options of a read hook of the client `Of`, as the parameter of your own. See {@link SelectorOf}. */
export type ReadOptionsOf<Of, Data = unknown, Selected = Data, ErrorBody = unknown> =
  Of extends TypedClient<infer Schema, unknown, infer Installed>
    ? ReadOptions<Schema, Installed, Data, ErrorBody, never, Selected>
    : never;
