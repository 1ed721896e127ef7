import { engineOf, type AnyClient } from "../client/client";
import type { Engine } from "../client/engine";

/** Which client stands in for a module-level one. */
export interface Provision {
  /** The clients provided at the root of an app in a browser, newest last. */
  roots: AnyClient[];
  /** A fork has been provided during a server render. */
  onServer?: boolean;
}

const provisions = /* @__PURE__ */ new WeakMap<Engine, Provision>();

function provisionOf(client: AnyClient): Provision {
  const engine = engineOf(client);
  if (!provisions.has(engine)) provisions.set(engine, { roots: [] });
  return provisions.get(engine)!;
}

/** Makes the methods from {@link followMethods} use `provided`. Returns a function that undoes it. */
export function provideAtRoot(client: AnyClient, provided: AnyClient): () => void {
  const provision = provisionOf(client);
  provision.roots.push(provided);
  // React Native has no document, and so passes for a server until its effects run.
  provision.onServer = false;
  return () => void provision.roots.splice(provision.roots.lastIndexOf(provided), 1);
}

/** Makes the methods from {@link followMethods} throw: on a server, no one fork is the right one. */
export function provideOnServer(client: AnyClient): void {
  provisionOf(client).onServer = true;
}

/** The plugin methods of `client`, following the provided client. `hook` is named in the error. */
export function followMethods(client: AnyClient, hook: string): object {
  const provision = provisionOf(client);
  const follow =
    (name: string) =>
    (...values: unknown[]): unknown => {
      const current = provision.roots.at(-1);
      if (!current && provision.onServer) {
        throw new Error(`Headgate: on a server each visitor has a fork, so call ${hook}().${name}`);
      }
      return (engineOf(current ?? client).methods[name] as (...values: unknown[]) => unknown)(
        ...values,
      );
    };
  return Object.fromEntries(
    Object.keys(engineOf(client).methods).map((name) => [name, follow(name)]),
  );
}
