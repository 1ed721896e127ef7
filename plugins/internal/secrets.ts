import { matchPath } from "headgate";
import { checkFunctions } from "headgate/kit";
import { isSecretName } from "../../core/internal";

/** `text` with its escapes undone, run by run, so that a broken one hides no other. */
function unescaped(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (run) =>
    new TextDecoder().decode(
      Uint8Array.from(run.slice(1).split("%"), (code) => parseInt(code, 16)),
    ),
  );
}

/** Says whether a name holds a secret; `undefined` leaves it to the default rule. */
export type SecretRule = (name: string) => boolean | undefined;

const SECRET_VALUES =
  /\b(Bearer|Basic) (?=[\w.~+/-]*[\d=._-])[\w.~+/-]{6,}=*|(?<![\w-])eyJ[\w-]+\.[\w-]+\.[\w-]*|(?<=\/\/)[^\s/@]+(?=@)/g;

/** Takes secrets out of what is shown or exported. */
export interface Redactor {
  /** Whether a header, field or parameter called `name` holds a secret. */
  isSecret(name: string): boolean;
  /** `text` without tokens, user parts of URLs and the values of secret `name=value` or JSON pairs. */
  text(text: string): string;
  /** `text` without the values that `path` gives to the secret params of `route`. */
  params(text: string, route: string, path: string): string;
}

/** Makes a redactor, which writes `mark` in the place of each secret. */
export function createRedactor(mark: string, rule: SecretRule | undefined): Redactor {
  checkFunctions({ isSecret: rule });
  const isSecret = (name: string): boolean => rule?.(name) ?? isSecretName(name);
  // OAuth sends its one-time secret as `code`, which in a body is more often an error's.
  const isSecretInQuery = (name: string): boolean =>
    name === "code" ? (rule?.(name) ?? true) : isSecret(name);
  return {
    isSecret,
    text: (text) =>
      text
        .replace(SECRET_VALUES, () => mark)
        .replace(/(?<=^|[?&;#\s])([^?&;#\s=]+)=(?:"[^"]*"|[^&#\s]+)/g, (pair, name: string) =>
          // The value may be a URL with a query of its own.
          isSecretInQuery(unescaped(name)) || holdsSecretPair(pair.slice(name.length + 1))
            ? `${name}=${mark}`
            : pair,
        )
        .replace(/"([\w-]+)"(\s*:\s*)"(?:[^"\\]|\\.)*"?/g, (pair, name: string, colon: string) =>
          isSecret(name) ? `"${name}"${colon}"${mark}"` : pair,
        ),
    params(text, route, path) {
      for (const [name, value] of Object.entries(matchPath(route.split("?")[0]!, path) ?? {})) {
        if (!isSecret(name)) continue;
        for (const spelling of [encodeURIComponent(value), value]) {
          // Only where it stands alone: a session called 1 must not spoil "v1".
          const literal = spelling.replace(/[^\w\s]/g, "\\$&");
          text = text.replace(RegExp(`(?<![a-z\\d])${literal}(?![a-z\\d])`, "gi"), () => mark);
        }
      }
      return text;
    },
  };

  function holdsSecretPair(value: string): boolean {
    const names = unescaped(value).match(/(?<=[?&;])[^?&;=]+(?==)/g);
    return !!names?.some(isSecretInQuery);
  }
}
