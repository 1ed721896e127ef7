import type { AnyClient } from "headgate";
import { check, provideAtRoot, provideOnServer } from "headgate/kit";
import { getContext, hasContext, onDestroy, setContext } from "svelte";
import { isInBrowser, providerKeyOf } from "../core/internal";

/** Whether a component is being initialized. Svelte says that it is not only by throwing. */
export function isInComponent(): boolean {
  try {
    hasContext(undefined);
    return true;
  } catch {
    return false;
  }
}

/** The client provided in place of `client`, or else `client` itself. */
export function currentClient<Current extends AnyClient>(client: Current): Current {
  const key = providerKeyOf(client);
  return (isInComponent() && getContext<Current | undefined>(key)) || client;
}

/** `useClient` alone. It returns the provided client, or else the module-level one. */
export function createUseClient<Provided extends AnyClient>(client: Provided): () => Provided {
  return () => currentClient(client);
}

/**
 * `provideClient` alone. It swaps in a fork, for a server request or a test, in the component that
 * calls it and below.
 */
export function createProvideClient<Provided extends AnyClient>(
  client: Provided,
): (provided: Provided) => void {
  const key = providerKeyOf(client);
  return (provided) => {
    check(provided?.host, "the argument of provideClient", "a Headgate client");
    if (!isInBrowser()) provideOnServer(client);
    else if (!hasContext(key)) onDestroy(provideAtRoot(client, provided));
    setContext(key, provided);
  };
}
