import type { CallEvent, Plugin } from "headgate";
import { check, checkFunctions, checkNumbers } from "headgate/kit";
import { NO_ORIGIN, pageUrl, parseUrl, warnOfUnknownOptions } from "../../core/internal";
import { AUTH_PRIORITY } from "../priorities";
import { createHooks } from "./hooks";
import { createRefreshCoordinator } from "./refresh-coordinator";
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
     * `"refresh"`: the call's 401 started a refresh, which ends as `"renewed"` or `"expired"`.
     * `"wait"`: the call waits for one. `"resend"`: it is sent again.
     */
    auth: CallEvent & { step: "refresh" | "renewed" | "expired" | "wait" | "resend" };
  }
}

const ABSOLUTE_URL = /^[a-z][\w+.-]*:\/\/./i;

function originOf(url: string): string {
  try {
    const { protocol, host } = parseUrl(url, pageUrl() ?? NO_ORIGIN);
    // `origin` is "null" for the custom schemes of native shells, so it cannot tell them apart.
    return `${protocol}//${host}`;
  } catch {
    return url;
  }
}

/**
 * Sends the token with each call. However many calls get a 401, it refreshes the session once, and
 * sends each of them again once.
 *
 * A late 401 for the old token is resent without a second refresh. A call that waits for a refresh
 * can be aborted, and holds no slot of a rate limiter. A call with `auth: false` is cached apart
 * from the same call with a token.
 * @example authPlugin({ token: () => session.token, refresh: () => session.renew() })
 */
export function authPlugin(config: AuthConfig): Plugin<"auth"> {
  warnOfUnknownOptions("authPlugin", config, [
    "refresh",
    "token",
    "onExpired",
    "backend",
    "timeout",
    "origins",
  ]);
  check(typeof config?.refresh === "function", "refresh", "a function");
  const { token, onExpired, timeout, origins = [] } = config;
  checkFunctions({ token, onExpired });
  checkNumbers({ timeout }, 1);
  const areOriginsValid = Array.isArray(origins) && origins.every((url) => ABSOLUTE_URL.test(url));
  check(areOriginsValid, "origins", "a list of absolute URLs");

  const coordinator = createRefreshCoordinator(config);
  const trustedOrigins = new Set(origins.map(originOf));
  let isFirstSetup = true;

  return {
    name: "auth",
    priority: AUTH_PRIORITY,
    setup(host) {
      const origin = originOf(host.baseUrl);
      // A fork with another base URL must not get the token, unless the plugin was added to it first.
      if (!host.forked || isFirstSetup) trustedOrigins.add(origin);
      isFirstSetup = false;
      return trustedOrigins.has(origin) ? createHooks(host, config, coordinator) : {};
    },
  };
}
