import { after, type Awaitable } from "./awaitable";
import { check } from "./check";
import { createAlias } from "./key";
import { FIRST_OWNER, nameSession } from "./owner-names";
import { remember } from "./remember";
import { mergeHeaders, type HeaderRecord } from "./request/headers";
import type { CoreRequest } from "./request/request";
import type { ClientOptions } from "./types/options";
import type { PluginHooks } from "./types/plugin";

/** Knows whose data a call is about: the scope's, or else that of its credentials. */
export interface Owners {
  /** Reads the scope, and gives the session: the scope and the count of resets. */
  session(): string;
  /** The start of the keys of the scope, or of the credentials last seen. */
  owner(): string;
  /** Puts the scope, the session and the owner last seen on a new request. */
  stamp(request: CoreRequest): CoreRequest;
  /** Asks for the client's headers and the plugins' credentials, and learns their owner. */
  ask(request: CoreRequest): Awaitable<[headers: HeaderRecord, owner: string]>;
  /** Begins a new session, in which no earlier key is valid. */
  reset(): void;
}

/** `onChange` is called when another scope or other credentials are seen, maybe during a render. */
export function createOwners(
  { scope: scopeOption, headers }: ClientOptions,
  plugins: PluginHooks[],
  onChange: () => void,
): Owners {
  const aliases = new Map<string, string>();
  const fixedHeaders = typeof headers === "function" ? {} : mergeHeaders({}, headers);
  let resets = 0;
  let scope: string | undefined;
  let session = FIRST_OWNER;
  let alias = "";
  let fault: CoreRequest["fault"];
  let questions = 0;
  let lastAnswered = 0;
  let isFixed: boolean | undefined;

  function readSession(): string {
    let next: string | undefined;
    fault = undefined;
    try {
      next = (typeof scopeOption === "function" ? scopeOption() : scopeOption) ?? undefined;
      // As text, every object or promise would be the same user.
      check(Object(next) !== next, "scope", "a string");
    } catch (cause) {
      fault = ["plugin", cause];
      return "!";
    }
    if (next !== scope) {
      scope = next;
      session = nameSession(resets, scope);
      onChange();
    }
    return session;
  }

  const ownerOf = (current: string): string => (scope === undefined ? current + alias : current);

  function learn(request: CoreRequest, inherited: HeaderRecord, question: number): string {
    if (request.scope !== undefined || request.session !== session) return request.owner;
    const { authorization = "", cookie = "" } = inherited;
    // The first credentials take the empty alias, and with it what was stored before any call.
    const seen = remember(aliases, `${authorization}\n${cookie}`, () =>
      aliases.size ? `${createAlias()} ` : "",
    );
    // A slow answer must not undo a later one. And a reload that follows a change of owner never
    // starts another, or a token that differs every time would reload for ever.
    if (question > lastAnswered && request.cause !== "owner") {
      lastAnswered = question;
      if (seen !== alias) {
        alias = seen;
        onChange();
      }
    } else if (question > lastAnswered && seen !== alias) {
      // Its reader will show this answer under the last owner, who must come back as a new one.
      aliases.forEach((known, credentials) => known === alias && aliases.delete(credentials));
    }
    return session + seen;
  }

  function ask(request: CoreRequest): ReturnType<Owners["ask"]> {
    // Headers that cannot change have one owner, and most clients have no others.
    isFixed ??= typeof headers !== "function" && !plugins.some((plugin) => plugin.credentials);
    if (isFixed) return [fixedHeaders, request.owner];
    const question = ++questions;
    let inherited: Awaitable<HeaderRecord> =
      typeof headers === "function"
        ? after(headers(), (given) => mergeHeaders({}, given))
        : fixedHeaders;
    for (const plugin of plugins) {
      if (!plugin.credentials) continue;
      inherited = after(inherited, (base) =>
        after(plugin.credentials!(request), (given) => mergeHeaders(base, given)),
      );
    }
    return after(inherited, (known) => {
      const owner = learn(request, known, question);
      const isOvertaken = question < lastAnswered && owner !== ownerOf(session);
      if (!isOvertaken || !request.tags) return [known, owner];
      // A quicker answer has replaced these credentials. Later calls may have joined an attempt, so
      // it goes out with those of its key; and a reader asks again.
      if (request.entry) return [request.state.original!, request.owner];
      return request.cause === "direct" ? [known, owner] : ask(request);
    });
  }

  return {
    ask,
    session: readSession,
    owner: () => ownerOf(readSession()),

    stamp(request) {
      request.session = readSession();
      request.owner = ownerOf(request.session);
      request.scope = scope;
      request.fault ??= fault;
      return request;
    },

    reset() {
      resets++;
      aliases.clear();
      alias = "";
      session = nameSession(resets, scope);
    },
  };
}
