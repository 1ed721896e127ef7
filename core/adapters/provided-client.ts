import { engineOf, type AnyClient, type Headgate } from "../client/client";
import type { Engine } from "../client/engine";
import { check } from "../platform/check";
import { isPlainObject } from "../platform/objects";
import { rememberWeakly } from "../platform/remember";

type Method = (...values: unknown[]) => unknown;
type Methods = Record<string, unknown>;

/** Which clients stand in for a module-level one. */
interface Providers {
  /** The clients provided at the root of an app in a browser, newest last. */
  roots: AnyClient[];
  /** A fork has been provided during a server render. */
  isOnServer?: boolean;
}

const providersByEngine = /* @__PURE__ */ new WeakMap<Engine, Providers>();

function providersOf(client: AnyClient): Providers {
  return rememberWeakly(providersByEngine, engineOf(client), () => ({ roots: [] }));
}

const keysByClient = /* @__PURE__ */ new WeakMap<AnyClient, symbol>();

/** The context key under which a provider replaces `client`. Each has its own, so an app can have several APIs. */
export function providerKeyOf(client: AnyClient): symbol {
  check(client?.host, "client", "a Headgate client");
  return rememberWeakly(keysByClient, client, () => Symbol("Headgate client"));
}

/** Makes the methods from {@link followMethods} use `provided`. Returns a function that undoes it. */
export function provideAtRoot(client: AnyClient, provided: AnyClient): () => void {
  const providers = providersOf(client);
  providers.roots.push(provided);
  // React Native has no document, and so passes for a server until its effects run.
  providers.isOnServer = false;
  return () => {
    providers.roots.splice(providers.roots.lastIndexOf(provided), 1);
  };
}

/** Makes the methods from {@link followMethods} throw: on a server, no one fork is the right one. */
export function provideOnServer(client: AnyClient): void {
  providersOf(client).isOnServer = true;
}

/** The plugin methods of `client`, following the provided client. `hook` is named in the error. */
export function followMethods(client: AnyClient, hook: string): object {
  const providers = providersOf(client);

  function currentMethods(name: string): Methods {
    const provided = providers.roots.at(-1);
    if (!provided && providers.isOnServer) {
      throw new Error(
        `Headgate: on a server, ${name} from create() cannot tell which request's client to use. Call ${hook}().${name} instead.`,
      );
    }
    return engineOf(provided ?? client).methods;
  }

  return forward(engineOf(client).methods, currentMethods);
}

/** Whether `member` holds only methods, as `outbox` does. Any other object may refer to itself. */
function isGroup(member: unknown): member is Methods {
  return isPlainObject(member) && Object.values(member).every((each) => typeof each === "function");
}

/** A copy of `methods` that calls those of `find`. */
function forward(methods: Methods, find: (name: string) => Methods): object {
  const entries = Object.entries(methods).map(([name, member]) => [
    name,
    isGroup(member)
      ? forward(member, () => find(name)[name] as Methods)
      : (...values: unknown[]) => (find(name)[name] as Method)(...values),
  ]);
  return Object.fromEntries(entries);
}

/**
 * The client for one server request, given the one that was `provided`. Unless that is a fork, all
 * visitors share its store, so it is forked. `onRequestEnd` is given the clean-up, if there is any.
 */
export function forkForRequest(
  provided: AnyClient,
  moduleClient: AnyClient,
  onRequestEnd: (cleanup: () => void) => void,
): AnyClient {
  // The app has made this fork and its hooks itself, and so decides when it ends.
  if (provided === moduleClient && provided.host.forked) return provided;
  const client = provided as Headgate;
  const fork = provided.host.forked ? client : client.fork();
  onRequestEnd(() => void fork.dispose());
  return fork;
}

/** Makes `client` call its `onError` option through `run`, as in the zone of a framework. */
export function runCallbacksWith(
  client: AnyClient,
  run: (callback: () => unknown) => unknown,
): void {
  engineOf(client).errors.runCallback = run;
}
