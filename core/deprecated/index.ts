// Exports of `headgate/kit` that were released by accident, and so are kept. Each is a function of its
// own, because a constant that names an inner function cannot be written into an app's declarations.
// eslint-disable-next-line no-restricted-imports -- React's own logic, but it does not load React
import {
  prepareSuspense as prepareReactSuspense,
  type SuspendedRead,
} from "../../react/suspensions";
import * as tags from "../cache/tags";
import type { AnySelector } from "../call/api";
import type { AnyClient } from "../client/client";
import { skipStore } from "../client/skip-store";
import { isOverloadResponse } from "../flow/adaptive";
import * as grouping from "../flow/grouping";
import type { Grouping } from "../flow/grouping";
import * as serverWait from "../http/server-wait";
import * as ownerNames from "../identity/owner-names";
import type { Host } from "../pipeline/plugin";
import type { Request as PluginRequest } from "../pipeline/request";
import * as sha256 from "../platform/digest";
import * as keys from "../platform/key";

/** @deprecated Use `skipStore`, which does the same. */
export function withhold(host: Host, request: PluginRequest): void {
  skipStore(host, request);
}

/** @deprecated Use `crypto.randomUUID()` for a name that never repeats. */
export function createAlias(): string {
  return keys.createAlias();
}

/** @deprecated It depends on how keys are spelled. Use `persistPlugin` or `syncPlugin` to share data. */
export function hasAlias(text: string): boolean {
  return keys.hasAlias(text);
}

/** @deprecated It depends on how keys are spelled. Use `request.signature`. */
export function signatureIn(key: string, owner: string): string | undefined {
  return ownerNames.signatureIn(key, owner);
}

/** @deprecated Use `crypto.subtle.digest` for a SHA-256. */
export function digest(text: string): string {
  return sha256.digest(text);
}

/** @deprecated Use `createMatcher`, from `headgate/flow`, to match a tag against a pattern. */
export function patternsOf(tag: string): string[] {
  return tags.patternsOf(tag);
}

/** @deprecated Use `error.retryAt` for a server's wait, or `Date.parse`. */
export function parseHttpDate(text: string | null): number {
  return serverWait.parseHttpDate(text);
}

/** @deprecated Use the `group` option of `rateLimitPlugin`, `adaptivePlugin` or `guardFetch`. */
export function groupBy<Request extends { url: string; path: string; route?: string }>(
  group: Grouping<Request>,
): (request: Request) => string {
  return grouping.groupBy(group);
}

/** @deprecated Use `adaptivePlugin` or `guardFetch`, which apply this rule. */
export function showsOverload(status: number, headers: Headers | undefined): boolean {
  return isOverloadResponse(status, headers);
}

export { createRequestLimiter } from "./request-limiter";

/** @deprecated It serves React alone. Use `createUseSuspenseRead`, from `headgate/react`. */
export function prepareSuspense(
  client: AnyClient,
  selector: AnySelector,
  options?: object,
): SuspendedRead {
  return prepareReactSuspense(client, selector, options);
}
