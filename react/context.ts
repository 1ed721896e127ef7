import type { AnyClient } from "headgate";
import { check } from "headgate/kit";
import { createContext, useContext, type Context } from "react";

// One context for each module-level client, so that an app can talk to several APIs.
const contexts = /* @__PURE__ */ new WeakMap<AnyClient, Context<AnyClient | undefined>>();

/** The context through which a provider replaces `client`. */
export function contextOf(client: AnyClient): Context<AnyClient | undefined> {
  check(client?.host, "client", "a Headgate client");
  if (!contexts.has(client)) contexts.set(client, createContext<AnyClient | undefined>(undefined));
  return contexts.get(client)!;
}

/** The client provided in place of `client`, or else `client` itself. */
export function useCurrentClient<Current extends AnyClient>(client: Current): Current {
  return (useContext(contextOf(client)) as Current | undefined) ?? client;
}
