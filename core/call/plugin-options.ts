// Which built-in plugin adds which option, so that the compiler and the development warnings can name
// the one that is missing.

/** The plugin behind each option that reads and writes both have. */
interface CommonOptionPlugins {
  adaptive: "adaptivePlugin";
  auth: "authPlugin";
  cost: "rateLimitPlugin";
  dedupe: "deduplicationPlugin";
  retries: "retryPlugin";
  schema: "validatePlugin";
  weight: "rateLimitPlugin";
}

/** The plugin behind each option of a read. */
export interface ReadOptionPlugins extends CommonOptionPlugins {
  staleTime: "cachePlugin";
  throttle: "throttlePlugin";
}

/** The plugin behind each option of a write. */
export interface WriteOptionPlugins extends CommonOptionPlugins {
  awaitRefetch: "invalidationPlugin";
  invalidate: "invalidationPlugin";
  optimistic: "optimisticPlugin";
}

/** The plugin behind each option of a read observer. */
export interface ObserverOptionPlugins {
  debounce: "debouncePlugin";
  pollingInterval: "pollingPlugin";
  refetch: "refetchPlugin";
}

// A released plugin's type keeps its names, so an option that it has gained comes with an older one.
type AddedWith<Name> = Name extends "invalidate"
  ? "awaitRefetch"
  : Name extends "weight"
    ? "cost"
    : never;

/** The names of all the options that plugins with these names add. */
export type Unlocked<Installed> = Installed | AddedWith<Installed>;

/** No value has this type. It is here to be read in the compiler's error. */
interface AddToClient<Plugin> {
  readonly "~missing": Plugin;
}

/**
 * Refuses the options whose plugin is missing, by its name. Each is a subtype of the real option, so
 * that a selector for a client with fewer plugins fits one with more.
 */
export type MissingOptions<Plugins, Options, Installed> = {
  // The template keeps this from typing callbacks while `Installed` is still being inferred.
  [
    Name in keyof Plugins & string as `${Exclude<Name, Unlocked<Installed>>}`
  ]?: (Name extends keyof Options ? Options[Name] : unknown) & AddToClient<Plugins[Name]>;
};
