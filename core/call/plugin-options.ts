// Which built-in plugin adds which option, so that the compiler and the development warnings can name
// the one that is missing.

type Adds<Plugin, Names extends string> = Record<Names, Plugin>;

/** The plugin behind each option that reads and writes both have. */
type CommonOptionPlugins = Adds<"adaptivePlugin", "adaptive"> &
  Adds<"authPlugin", "auth"> &
  Adds<"deduplicationPlugin", "dedupe"> &
  Adds<"rateLimitPlugin", "cost" | "weight"> &
  Adds<"retryPlugin", "retries"> &
  Adds<"validatePlugin", "schema">;

/** The plugin behind each option of a read. */
export type ReadOptionPlugins = CommonOptionPlugins &
  Adds<"cachePlugin", "staleTime"> &
  Adds<"throttlePlugin", "throttle">;

/** The plugin behind each option of a write. */
export type WriteOptionPlugins = CommonOptionPlugins &
  Adds<"invalidationPlugin", "awaitRefetch" | "invalidate"> &
  Adds<"optimisticPlugin", "optimistic"> &
  Adds<"outboxPlugin", "onQueued" | "tempId"> &
  Adds<"serialPlugin", "coalesce" | "serial">;

/** The plugin behind each option of a read observer. */
export type ObserverOptionPlugins = Adds<"debouncePlugin", "debounce"> &
  Adds<"pollingPlugin", "pollingInterval"> &
  Adds<"refetchPlugin", "refetch">;

// A released plugin's type keeps its names, so an option that it has gained comes with an older one.
type AddedWith<Name> = Name extends "invalidate"
  ? "awaitRefetch"
  : Name extends "weight"
    ? "cost"
    : never;

/** The names of all the options that plugins with these names add. */
export type Unlocked<Installed> = Installed | AddedWith<Installed>;

// An alias, since an app's declarations could not name an interface that no entry exports.
/** No value has this type. It is here to be read in the compiler's error. */
type AddToClient<Plugin> = {
  /** The function to call in `client.use([...])`. */
  readonly "~missing": Plugin;
};

/** Each is a subtype of the real option, so that a selector for fewer plugins fits a client with more. */
type MissingOptions<Plugins, Options, Names extends keyof Plugins> = {
  [Name in Names]?: (Name extends keyof Options ? Options[Name] : unknown) &
    AddToClient<Plugins[Name]>;
};

/**
 * Makes the compiler name the plugin of an option that it would refuse anyway, as an excess property of
 * a literal. Any other object that holds the option still fits the `{}`.
 */
export type Hints<Plugins, Options, Installed> =
  // Through `infer`, so that it types no callback while `Installed` is still being inferred.
  [Exclude<keyof Plugins, Unlocked<Installed>>] extends [infer Names extends keyof Plugins]
    ? {} | MissingOptions<Plugins, Options, Names>
    : unknown;
