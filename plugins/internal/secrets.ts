import { matchPath } from "headgate";
import { checkFunctions } from "headgate/kit";
import { isSecretName, percentDecode, requireSync } from "../../core/internal";

/** Says whether a name holds a secret; `undefined` leaves it to the default rule. */
export type SecretRule = (name: string) => boolean | undefined;

/** Removes secrets from text that is shown or exported. */
export interface Redactor {
  /** Whether a header, field or parameter called `name` holds a secret. */
  isSecret(name: string): boolean;
  /** `text` without tokens, URL credentials and the values of secret `name=value` or JSON pairs. */
  text(text: string): string;
  /** `text` without the values that `path` gives to the secret params of `route`. */
  params(text: string, route: string, path: string): string;
}

/**
 * Values that are secret under any name. The alternatives are, in order:
 * - `Bearer` or `Basic` and a token, which needs a digit or punctuation so that prose is left alone
 * - a JWT
 * - the `user:password` of a URL
 */
const SECRET_VALUE =
  /\b(Bearer|Basic) (?=[\w.~+/-]*[\d=._-])[\w.~+/-]{6,}=*|(?<![\w-])eyJ[\w-]+\.[\w-]+\.[\w-]*|(?<=\/\/)[^\s/@]+(?=@)/g;
/** `name=value` or `name="value"`, as in a query or a cookie. It captures the name. */
const QUERY_PAIR = /(?<=^|[?&;#\s])([^?&;#\s=]+)=(?:"[^"]*"|[^&#\s]+)/g;
/** The name of a query parameter. */
const QUERY_NAME = /(?<=[?&;])[^?&;=]+(?==)/g;
/** `"name": "value"`, where the value may be cut short. It captures the name and the colon. */
const JSON_PAIR = /"([\w-]+)"(\s*:\s*)"(?:[^"\\]|\\.)*"?/g;

/** Matches `value` only as a whole word, so that a session id of 1 does not match in "v1". */
function wholeWordPattern(value: string): RegExp {
  const escaped = value.replace(/[^\w\s]/g, "\\$&");
  return new RegExp(`(?<![a-z\\d])${escaped}(?![a-z\\d])`, "gi");
}

/** Makes a redactor that replaces each secret with `mask`. */
export function createRedactor(mask: string, rule: SecretRule | undefined): Redactor {
  checkFunctions({ isSecret: rule });

  let hasLogged = false;

  /** A promise is logged once and counts as a secret: neither a call nor a secret is at risk. */
  function askRule(name: string): boolean | undefined {
    const answer = rule?.(name);
    try {
      return requireSync(answer, "isSecret");
    } catch (error) {
      if (!hasLogged) console.error(error);
      hasLogged = true;
      return true;
    }
  }

  function isSecret(name: string): boolean {
    return askRule(name) ?? isSecretName(name);
  }

  function isSecretInQuery(name: string): boolean {
    // In a query, `code` is OAuth's one-time secret. In a body it is more often an error code.
    if (name === "code") return askRule(name) ?? true;
    return isSecret(name);
  }

  /** Whether a query value is itself a URL with a secret in its query. */
  function hasNestedSecret(value: string): boolean {
    const names = percentDecode(value).match(QUERY_NAME) ?? [];
    return names.some(isSecretInQuery);
  }

  function redactQueryPair(pair: string, name: string): string {
    const value = pair.slice(name.length + 1);
    const mustHide = isSecretInQuery(percentDecode(name)) || hasNestedSecret(value);
    return mustHide ? `${name}=${mask}` : pair;
  }

  function redactJsonPair(pair: string, name: string, colon: string): string {
    return isSecret(name) ? `"${name}"${colon}"${mask}"` : pair;
  }

  return {
    isSecret,
    text(text) {
      return text
        .replace(SECRET_VALUE, () => mask)
        .replace(QUERY_PAIR, redactQueryPair)
        .replace(JSON_PAIR, redactJsonPair);
    },
    params(text, route, path) {
      const params = matchPath(route.split("?")[0]!, path) ?? {};
      for (const [name, value] of Object.entries(params)) {
        if (!isSecret(name)) continue;
        for (const spelling of [encodeURIComponent(value), value]) {
          text = text.replace(wholeWordPattern(spelling), () => mask);
        }
      }
      return text;
    },
  };
}
