import type { CallEvent, Plugin } from "headgate";
import { check, checkFunctions, checkNumbers } from "headgate/kit";
import { createHooks } from "./hooks";
import { createRefreshes } from "./refreshes";
import type { AuthConfig } from "./types";

declare module "headgate" {
  interface PluginReadOptions {
    /** With false, the call carries no token, waits for no refresh and starts none. Default true. */
    auth?: boolean;
  }
  interface PluginWriteOptions {
    /** With false, the call carries no token, waits for no refresh and starts none. Default true. */
    auth?: boolean;
  }
  interface EventFields {
    /**
     * `"refresh"`: the call's 401 began a refresh, which ends as `"renewed"` or `"expired"`.
     * `"wait"`: the call waits for one. `"resend"`: it is sent again.
     */
    auth: CallEvent & { step: "refresh" | "renewed" | "expired" | "wait" | "resend" };
  }
}

/** Stands for the page, where there is none. No request can reach a name under `.invalid`. */
const NO_PAGE = "http://page.invalid";

function originOf(url: string): string {
  try {
    const { protocol, host } = new URL(url, globalThis.location?.href ?? NO_PAGE);
    // Unlike `origin`, this tells apart the schemes of native shells.
    return `${protocol}//${host}`;
  } catch {
    return url;
  }
}

/**
 * Sends the token with each call. However many calls get a 401, it refreshes the session once, and
 * sends each of them again once.
 * @example authPlugin({ token: () => session.token, refresh: () => session.renew() })
 */
export function authPlugin(config: AuthConfig): Plugin<"auth"> {
  check(typeof config?.refresh === "function", "refresh", "a function");
  const { token, onExpired, timeout, origins = [] } = config;
  checkFunctions({ token, onExpired });
  checkNumbers({ timeout }, 1);
  const isOrigin = (origin: string): boolean => /^[a-z][\w+.-]*:\/\/./i.test(origin);
  check(Array.isArray(origins) && origins.every(isOrigin), "origins", "a list of absolute URLs");
  const refreshes = createRefreshes(config);
  const trusted = new Set(origins.map(originOf));
  let hasHome = false;

  return {
    name: "auth",
    priority: 20,
    setup(host) {
      const origin = originOf(host.baseUrl);
      if (!host.forked || !hasHome) trusted.add(origin);
      hasHome = true;
      return trusted.has(origin) ? createHooks(host, config, refreshes) : {};
    },
  };
}
