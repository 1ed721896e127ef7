import { after, type Awaitable } from "../platform/awaitable";
import { check } from "../platform/check";
import { createAlias } from "../platform/key";
import { FIRST_OWNER, nameSession } from "./owner-names";
import { remember } from "../platform/remember";
import { mergeHeaders, type HeaderRecord } from "../call/headers";
import type { CoreRequest } from "../pipeline/core-request";
import { credentialsIn } from "./secrets";
import type { ClientOptions } from "../call/options";
import type { PluginHooks } from "../pipeline/plugin";

/**
 * Knows whose data a call is about: the scope's, or else that of its credentials. A `scope` function
 * may read async context, so its answer holds only for the code that asked.
 */
export interface Owners {
  /** Reads the scope, and gives the session: the scope and the count of resets. */
  session(): string;
  /** The start of the keys of the scope, or of the credentials last seen. */
  owner(): string;
  /** Puts the scope, the session and the owner last seen on a new request. */
  stamp(request: CoreRequest): CoreRequest;
  /** Asks for the client's headers and the plugins' credentials, and learns their owner. */
  ask(request: CoreRequest): Awaitable<[headers: HeaderRecord, owner: string]>;
  /** Runs `work`, in which no scope counts as a change. It is for code that responds to one. */
  review<Value>(work: () => Value): Value;
  /** Whether the client has been reset since `request` was made. */
  wasReset(request: CoreRequest): boolean;
  /** Whether the client has had more than one owner. */
  hasChanged(): boolean;
  /** Takes a new fixed scope, and says whether it differs from the last. */
  setScope(name: string | undefined): boolean;
  /** Begins a new session, in which no earlier key is valid. */
  reset(): void;
}

/** One set of credentials. */
interface Known {
  readonly alias: string;
  /** The latest question that they were the answer to. */
  question: number;
}

/** `onChange` is called when another scope or other credentials are seen, maybe during a render. */
export function createOwners(
  options: ClientOptions,
  plugins: PluginHooks[],
  onChange: () => void,
): Owners {
  const { headers } = options;
  const known = new Map<string, Known>();
  const fixedHeaders = typeof headers === "function" ? {} : mergeHeaders({}, headers);
  let scopeOption = options.scope;
  let resets = 0;
  // The scope's latest answer, whoever asked.
  let scope: string | undefined;
  let session = FIRST_OWNER;
  let fault: CoreRequest["fault"];
  /** The session that `onChange` was last called for. */
  let announced: string | undefined;
  let alias = "";
  let hasChanged = false;
  let isReviewing = false;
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
    }
    if (session !== (announced ??= session) && !isReviewing) {
      announced = session;
      hasChanged = true;
      onChange();
    }
    return session;
  }

  const ownerOf = (current: string): string => (scope === undefined ? current + alias : current);

  function learn(request: CoreRequest, inherited: HeaderRecord, question: number): string {
    // The first credentials take the alias in use, and with it what was stored before any call.
    const seen = remember(known, credentialsIn(inherited), () => ({
      alias: known.size ? `${createAlias()} ` : alias,
      question,
    }));
    seen.question = Math.max(seen.question, question);
    // A slow answer must not undo a later one. And a reload that follows a change of owner never
    // starts another, or a token that differs every time would reload for ever.
    if (question > lastAnswered && request.cause !== "owner") {
      lastAnswered = question;
      if (seen.alias !== alias) {
        alias = seen.alias;
        hasChanged = true;
        onChange();
      }
    } else if (question > lastAnswered && seen.alias !== alias) {
      // Its reader will show this answer under the last owner, who must come back as a new one.
      known.forEach((each, credentials) => each.alias === alias && known.delete(credentials));
    }
    return session + seen.alias;
  }

  function identify(
    request: CoreRequest,
    inherited: HeaderRecord,
    question: number,
  ): ReturnType<Owners["ask"]> {
    if (request.scope !== undefined || request.session !== readSession()) {
      return [inherited, request.owner];
    }
    const owner = learn(request, inherited, question);
    const isOvertaken = question < lastAnswered && owner !== ownerOf(session);
    if (!isOvertaken || !request.tags) return [inherited, owner];
    // A quicker answer has replaced these credentials, so a reader asks again.
    if (!request.entry) return request.cause === "direct" ? [inherited, owner] : ask(request);
    // Later calls may have joined an attempt, which then goes out with the credentials of its key.
    const original = request.state.original!;
    const mayBeJoined = (known.get(credentialsIn(original))?.question ?? Infinity) > question;
    return mayBeJoined ? [original, request.owner] : [inherited, owner];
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
    return after(inherited, (answer) => identify(request, answer, question));
  }

  return {
    ask,
    session: readSession,
    owner: () => ownerOf(readSession()),
    wasReset: (request) => parseInt(request.session) < resets,
    hasChanged: () => hasChanged,

    stamp(request) {
      request.session = readSession();
      request.owner = ownerOf(request.session);
      request.scope = scope;
      request.fault ??= fault;
      return request;
    },

    review(work) {
      const wasReviewing = isReviewing;
      isReviewing = true;
      try {
        return work();
      } finally {
        isReviewing = wasReviewing;
      }
    },

    setScope(name) {
      if (name === (scopeOption ?? undefined)) return false;
      scope = scopeOption = name;
      // A client that has done nothing yet has had no other user.
      hasChanged ||= announced !== undefined;
      announced = session = nameSession(resets, scope);
      // What was stored without a scope may be the data of the user who has just left.
      if (hasChanged) alias = `${createAlias()} `;
      known.clear();
      return true;
    },

    reset() {
      resets++;
      known.clear();
      alias = "";
      hasChanged = true;
      announced = session = nameSession(resets, scope);
    },
  };
}
