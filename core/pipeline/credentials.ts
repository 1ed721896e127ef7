import { mergeHeaders, type HeaderRecord } from "../call/headers";
import type { ClientOptions } from "../call/options";
import type { Owners } from "../identity/owners";
import { credentialsIn } from "../identity/secrets";
import { after, type Awaitable } from "../platform/awaitable";
import type { CoreRequest } from "./core-request";
import type { PluginHooks } from "./plugin";

/** The client's headers with the plugins' credentials, and whose they are. */
export interface Credentials {
  headers: HeaderRecord;
  owner: string;
}

/** Reads the credentials that `request` would be sent with now, and tells `Owners` of them. */
export type ReadCredentials = (request: CoreRequest) => Awaitable<Credentials>;

/** Whether a client's credentials cannot change, and so have one owner. */
export function areCredentialsFixed(
  headersOption: ClientOptions["headers"],
  plugins: readonly PluginHooks[],
): boolean {
  return typeof headersOption !== "function" && !plugins.some((each) => each.credentials);
}

/** Makes the function that asks the `headers` option and the plugins' `credentials` hooks. */
export function createCredentialsReader(
  headersOption: ClientOptions["headers"],
  plugins: readonly PluginHooks[],
  owners: Owners,
): ReadCredentials {
  const fixedHeaders = typeof headersOption === "function" ? {} : mergeHeaders({}, headersOption);
  let areFixed: boolean | undefined;

  function readHeaders(request: CoreRequest): Awaitable<HeaderRecord> {
    let headers: Awaitable<HeaderRecord> =
      typeof headersOption === "function"
        ? after(headersOption(), (given) => mergeHeaders({}, given))
        : fixedHeaders;
    for (const plugin of plugins) {
      if (!plugin.credentials) continue;
      headers = after(headers, (base) =>
        after(plugin.credentials!(request), (given) => mergeHeaders(base, given)),
      );
    }
    return headers;
  }

  function findOwner(
    request: CoreRequest,
    headers: HeaderRecord,
    lookup: number,
  ): Awaitable<Credentials> {
    if (request.scope !== undefined || request.session !== owners.session()) {
      return { headers, owner: request.owner };
    }
    const owner = owners.finishLookup(lookup, credentialsIn(headers), request.cause === "owner");
    const isStorable = !!request.tags;
    if (!isStorable || !owners.isOutdated(lookup, owner)) return { headers, owner };
    // A later lookup has finished first, with other credentials.
    const isBeforeAttempt = !request.entry;
    if (isBeforeAttempt && request.cause === "direct") return { headers, owner };
    // An observer shows the newest owner's data, so its load looks again.
    if (isBeforeAttempt) return read(request);
    // Later calls may have joined this attempt, which then goes out with the credentials of its key.
    const original = request.state.clientHeaders!;
    const mayBeJoined = (owners.lastLookupOf(credentialsIn(original)) ?? Infinity) > lookup;
    return mayBeJoined ? { headers: original, owner: request.owner } : { headers, owner };
  }

  function read(request: CoreRequest): Awaitable<Credentials> {
    areFixed ??= areCredentialsFixed(headersOption, plugins);
    if (areFixed) return { headers: fixedHeaders, owner: request.owner };
    const lookup = owners.beginLookup();
    return after(readHeaders(request), (headers) => findOwner(request, headers, lookup));
  }

  return read;
}
