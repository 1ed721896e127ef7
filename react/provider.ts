import type { AnyClient } from "headgate";
import { provideAtRoot, provideOnServer } from "headgate/kit";
import {
  createElement,
  useContext,
  useInsertionEffect,
  type ReactElement,
  type ReactNode,
} from "react";
import { isInBrowser } from "../core/internal";
import { contextOf, useCurrentClient } from "./context";

/** The props of `Provider`. */
export interface ProviderProps<Provided> {
  /** Used by every hook below, in place of the module-level client. */
  client: Provided;
  /** The components that use `client`. */
  children?: ReactNode;
}

/** `Provider` alone. It swaps in a fork, for a server request or a test. */
export function createProvider<Provided extends AnyClient>(
  client: Provided,
): (props: ProviderProps<Provided>) => ReactElement {
  const context = contextOf(client);
  return function Provider({ client: provided, children }) {
    const isRoot = !useContext(context);
    if (!isInBrowser()) provideOnServer(client);
    // The earliest kind of effect, so that the effects of children already reach the fork.
    useInsertionEffect(
      () => (isRoot ? provideAtRoot(client, provided) : undefined),
      [isRoot, provided],
    );
    return createElement(context.Provider, { value: provided }, children);
  };
}

/** `useClient` alone. It returns the provided client, or else the module-level one. */
export function createUseClient<Provided extends AnyClient>(client: Provided): () => Provided {
  return function useClient() {
    return useCurrentClient(client);
  };
}
