import { check } from "../platform/check";
import { createEngine, type Engine } from "./engine";
import { addHeadersTo } from "./add-headers";
import { read } from "./read";
import { setData, updateAll } from "./set-data";
import { warnIfDiscarded } from "./warnings/discarded-client";
import { createApi, define } from "../call/selector";
import type { Result } from "../call/result";
import type { AnySelector, Api, Falsy, SelectorApi } from "../call/api";
import type { Call } from "../call/call";
import type {
  DefinedCall,
  ReadDefinition,
  DefinitionOptions,
  ReadSelector,
} from "../call/definition";
import type { EntityMethods } from "../call/entities";
import type { ClientEvent } from "../call/events";
import type {
  ClientOptions,
  ForkOptions,
  ObserverHints,
  PluginMethods,
  ReadCallOptions,
  ReadHints,
  RequestOptions,
} from "../call/options";
import type { Outbox } from "../call/outbox";
import type { Host, Plugin } from "../pipeline/plugin";
import type { AnySchema, Parsed, ReadData } from "../schema/schema";

/** A client together with the methods of its plugins, whose names are in `Installed`. */
export type Client<
  Schema = AnySchema,
  DefaultError = unknown,
  Installed extends string = never,
> = InstalledMethods<Schema, DefaultError, Installed> & Headgate<Schema, DefaultError, Installed>;

/** The methods of the installed plugins. */
export type InstalledMethods<Schema, DefaultError, Installed extends string> = Pick<
  PluginMethods<Schema, DefaultError, Installed>,
  Installed & keyof PluginMethods
> &
  Pick<OutboxMethods, IfInstalled<Installed, "~outbox", "outbox">> &
  Pick<
    EntityMethods<Schema, Installed>,
    IfInstalled<Installed, "~entities", "updateEntity" | "removeEntity">
  >;

/** `any` installs nothing, so that `Client<any, any, any>` accepts every client. */
type IfInstalled<Installed, Name, Methods> = Installed extends Name
  ? string extends Installed
    ? never
    : Methods
  : never;

// These are not in `PluginMethods`, where they would clash with an app's own methods of the same names.
type OutboxMethods = {
  /** The writes that `outboxPlugin` has queued. */
  outbox: Outbox;
};

/** What the core's observers and tools need of any client. */
export interface AnyClient {
  /** The client, as plugins see it. */
  readonly host: Host;
}

/** A client, as a parameter from which a function infers its types. */
export interface TypedClient<Schema, DefaultError, Installed extends string> extends AnyClient {
  /** Carries the client's types. It does not exist at run time. */
  readonly "~types"?: { schema: Schema; error: DefaultError; installed: Installed };
}

type Provided<Added> = Added extends { "~provides"?: infer Names extends string }
  ? string extends Names
    ? never
    : Names
  : never;

/** No value has this type. A plugin that is made inside `use` infers the client's schema from it. */
type SchemaHint<Schema> = {
  /** Carries the schema. */
  readonly "~schema": (schema: Schema) => void;
  /** Keeps every value out. */
  readonly "~hint": never;
};

/** The methods that the client has gained since 1.0. */
const ADDED_METHODS = ["setScope", "define", "read", "updateAll"];

/** The inside of a client. */
export function engineOf(client: AnyClient): Engine {
  check(client?.host, "client", "a Headgate client");
  return client.host as Engine;
}

/**
 * A typed client. `Schema` lists its routes, and `DefaultError` is the error body of endpoints
 * that declare none.
 * @example const client = new Headgate<Api>("/api").use([cachePlugin({ staleTime: 5000 })]);
 */
export class Headgate<
  Schema = AnySchema,
  DefaultError = unknown,
  Installed extends string = never,
> {
  /** Picks a route, whose methods make calls: `api("orders/:id").GET({ params: { id } })`. */
  declare readonly api: Api<Schema, DefaultError, Installed>;
  /** What plugins are given in `setup`, for tools that work beside a client. */
  declare readonly host: Host;
  /** Carries the client's types. It does not exist at run time. */
  declare readonly "~types"?: { schema: Schema; error: DefaultError; installed: Installed };
  readonly #plugins: readonly Plugin<string>[];
  readonly #engine: Engine;

  /**
   * @param baseUrl Put before every route. Its query, if any, is kept.
   * @throws TypeError naming an option that is wrong.
   */
  constructor(baseUrl: string, options?: ClientOptions<NoInfer<DefaultError>>);
  constructor(
    baseUrl: string,
    options: ClientOptions = {},
    plugins: readonly Plugin<string>[] = [],
    forked = false,
  ) {
    const engine = createEngine(baseUrl, options, plugins, forked);
    this.#plugins = plugins;
    this.#engine = engine;
    this.host = engine;
    this.api = createApi((call) => {
      const request = engine.buildRequest(call, "direct");
      return Promise.resolve(engine.tryFastPath(request) ?? engine.run(request));
    }) as never;
    for (const name in engine.methods) {
      // A plugin written before the client had one of these keeps its own.
      if (ADDED_METHODS.includes(name)) continue;
      if (name in this) {
        throw new TypeError(
          `Headgate: a plugin adds the method "${name}", which the client already has. Rename it.`,
        );
      }
    }
    Object.assign(this, engine.methods);
  }

  #derive(options: ForkOptions, plugins: readonly Plugin<string>[], forked: boolean): never {
    const { baseUrl = this.#engine.baseUrl, addHeaders, ...rest } = options;
    const merged = { ...this.#engine.options, ...rest };
    if (addHeaders) merged.headers = addHeadersTo(merged.headers, addHeaders);
    const Derived = Headgate as new (...settings: unknown[]) => AnyClient;
    const derived = new Derived(baseUrl, merged, [...this.#plugins, ...plugins], forked);
    warnIfDiscarded(this.#engine, derived, plugins);
    return derived as never;
  }

  /**
   * A new client, with an empty store, that has these plugins too.
   *
   * A plugin's `define`, `read`, `setScope` or `updateAll` method replaces the client's.
   */
  use<Added extends Plugin<string>>(
    plugins: readonly (Added | SchemaHint<Schema>)[],
  ): Client<Schema, DefaultError, Installed | Provided<Added>> {
    check(Array.isArray(plugins), "the argument of use", "a list of plugins");
    return this.#derive({}, plugins as readonly Added[], this.#engine.forked);
  }

  /**
   * A client with the same plugins and an empty store: make one for each server request. Forks share
   * rate limits and health figures, never data.
   */
  fork(options: ForkOptions<DefaultError> = {}): Client<Schema, DefaultError, Installed> {
    return this.#derive(options, [], true);
  }

  /**
   * A selector that carries `options`, those of hooks included. Options given where it is used win.
   * @example const order = (id: number) => client.define((api) => api("orders/:id").GET({ params: { id } }), { staleTime: 60_000 });
   */
  define<Described extends Call | Falsy, Output = never, Selected = never>(
    selector: (api: SelectorApi<Schema, DefaultError, Installed>) => Described,
    options?: DefinitionOptions<Schema, Installed, Described, Output, Selected> &
      ObserverHints<Schema, Installed>,
  ): ReadDefinition<Schema, DefaultError, Installed, DefinedCall<Described, Output, Selected>> {
    return define(selector, options as RequestOptions) as never;
  }

  /**
   * Reads for a router's loader or a resolver: a reader that mounts within 5 seconds does not fetch again.
   * @example const order = unwrap(await client.read(order(7), { allowStale: true }));
   */
  read<Data, ErrorBody, Output = never>(
    selector: ReadSelector<Schema, DefaultError, Installed, Data, ErrorBody, unknown, Output>,
    options?: ReadCallOptions<Schema, Installed, Output> &
      ReadHints<Schema, Installed> & {
        /** Stored data answers at once, marked `stale`, and is refreshed in the background. Default false. */
        allowStale?: boolean;
      },
  ): Promise<Result<Parsed<Data, Output>, ErrorBody>> {
    return read(this.#engine, selector as AnySelector, options as RequestOptions) as never;
  }

  /** The data that a reader of this call would show now, fresh or not. Nothing is sent. */
  peek<Data, Output = never>(
    selector: ReadSelector<Schema, DefaultError, Installed, Data, unknown, unknown, Output>,
    options?: ReadCallOptions<Schema, Installed, Output> & ReadHints<Schema, Installed>,
  ): Parsed<Data, Output> | undefined {
    const engine = this.#engine;
    const request = engine.build(selector as AnySelector, options as RequestOptions);
    const entry = engine.store.get(request.key);
    if (!entry?.hasData) return;
    return engine.view(engine.store.read(entry, false), request)?.data as never;
  }

  /**
   * Stores a value for a call as if it had just been read. An updater gets the stored data, and may
   * return `undefined` to leave it alone. Its result is as old and as stale as that data was.
   *
   * The updater runs once. Its result is stale if there was no data. If readers show a `no-store`
   * response, it edits that and stores nothing. When refetches keep overlapping updaters, the next
   * waits until updaters have paused for 1 s, then 2 s and so on, so steady pushes cause no loop.
   * @throws RequestError when the call cannot be built.
   */
  setData<Data>(
    selector: ReadSelector<Schema, DefaultError, Installed, Data>,
    valueOrUpdater: NoInfer<Data | ((data: Data | undefined) => Data | undefined)>,
  ): void {
    setData(this.#engine, selector as AnySelector, valueOrUpdater);
  }

  /**
   * `setData` with an updater, for every stored call of a route: each query, and each page. If the
   * updater throws, nothing changes.
   * @example client.updateAll("orders", (orders) => orders.filter(({ id }) => id !== 7));
   */
  updateAll<Route extends keyof Schema & string>(
    route: Route,
    updater: (data: ReadData<Schema[Route]>) => NoInfer<ReadData<Schema[Route]>> | undefined,
  ): void {
    updateAll(this.#engine, route, updater as (data: unknown) => unknown);
  }

  /**
   * Changes the user or tenant at once: readers drop the last one's data and load again, and calls
   * not yet sent are aborted. `null` means none. Only forks made afterwards inherit it.
   * @throws TypeError when the `scope` option is a function, or `name` is not a string or `null`.
   */
  setScope(name: string | null): void {
    this.#engine.setScope(name);
  }

  /**
   * For sign-out: drops all data, persisted copies too, and aborts every read and every write not
   * yet sent. Mounted readers load again, unless `refetch` (default true) is false.
   */
  reset(options?: { refetch?: boolean }): void {
    this.#engine.reset(options);
  }

  /** Listens to every step of every call. Returns the function that stops listening. */
  on(listener: (event: ClientEvent) => void): () => void {
    return this.#engine.on(listener);
  }

  /** Ends all work and timers for good. Resolves when pending storage writes are done. */
  dispose(): Promise<void> {
    return this.#engine.dispose();
  }
}
