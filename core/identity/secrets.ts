import { createAlias } from "../platform/key";
import { remember } from "../platform/remember";

// Which names hold secrets. The rules differ by what a mistake costs, and all build on these words.
const SECRET = /auth|cookie|secret|session|jwt|[cx]srf/;
/** These may also name a place in a list. */
const TOKEN = /token|(^|api|-)key$/;
const PAGING =
  /(pag(e|ing|ination)|next|prev(ious)?|continuation|cursor|start|evaluated|partition|row|sync)-?(token|key)$/;
const PASSWORD = /pass(w|phrase|code)|credential|signature/;
/** Too short to look for inside other words: `author` and `keyboard` are no secrets. */
const SHORT_WORD = /(^|[^a-z])(auth|key|pass|pwd|sig|sid|jwt|otp|pin|cvv|cvc|bearer)([^a-z]|$)/;
/** A bare `access-token` is left out, since servers that use it replace it with every response. */
const CREDENTIAL =
  /^(authorization|cookie)$|(api|auth)-?key$|(auth|-access|session|user|private)-?token$|jwt$/;

/** Stored data is named by signatures, so a header that is added here can no longer be found in storage. */
const SECRET_IN_SIGNATURE = /key|token|pass/;
const CURSOR = /-(cursor|continuation)$/;

const aliases = /* @__PURE__ */ new Map<string, string>();

/**
 * A request's headers as they count toward its signature: sorted, and with an alias for each secret.
 * Unlike a hash, an alias cannot collide.
 */
export function headersForSignature(
  headers: Readonly<Record<string, string | undefined>>,
): (string | undefined)[][] {
  const pairs = Object.entries(headers).map(([name, value]) => {
    const isSecret = SECRET.test(name) || SECRET_IN_SIGNATURE.test(name);
    return [name, value && isSecret ? remember(aliases, value, createAlias) : value];
  });
  return pairs.sort();
}

/** Whether a response header, named in lower case, must stay out of storage, messages and pages. */
export function isSecretResponseHeader(name: string): boolean {
  if (CURSOR.test(name)) return false;
  return SECRET.test(name) || PASSWORD.test(name) || (TOKEN.test(name) && !PAGING.test(name));
}

/** Whether a header, field or parameter, named in any case, must be hidden from what people read. */
export function isSecretName(name: string): boolean {
  const text = name.toLowerCase();
  const words = name.replace(/([a-z])([A-Z])/g, "$1 $2").toLowerCase();
  return (
    SECRET.test(text.replace(/auth(?!oriz|entic)/g, " ")) ||
    PASSWORD.test(text) ||
    /token|(api|access|private)[\W_]?key/.test(text) ||
    SHORT_WORD.test(words)
  );
}

/** Whether a request header, named in lower case, is a credential, and so must not be stored. */
export function isCredentialHeader(name: string): boolean {
  // A partition's key or a page's token is part of the request, and says nothing of who sends it.
  const isAddress = PAGING.test(name) || name.endsWith("-key");
  return (
    CREDENTIAL.test(name) ||
    isSecretName(isAddress ? name.replace(/-?(key|token)$/, "") : name) ||
    /(access|private|subscription)-key$/.test(name)
  );
}

/** The headers that say who is calling, as text. It is empty when there are none. */
export function credentialsIn(headers: Readonly<Record<string, string | undefined>>): string {
  return Object.keys(headers)
    .filter((name) => headers[name] && CREDENTIAL.test(name))
    .sort()
    .map((name) => `${name}: ${headers[name]}`)
    .join("\n");
}

/** Whether `headers` hold credentials other than an API key, which may be the app's own. */
export function hasUserCredentials(headers: Readonly<Record<string, string | undefined>>): boolean {
  return Object.keys(headers).some(
    (name) => headers[name] && CREDENTIAL.test(name) && !name.endsWith("key"),
  );
}
