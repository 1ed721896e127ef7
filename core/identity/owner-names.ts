// A key is an owner and then a signature.
//   session:   the count of resets, the scope as JSON if there is one, and a space
//   owner:     the session and, for all credentials but the first without a scope, an alias and a space
//   signature: begins with the method

/** The session, and the owner, of a new client without a scope. */
export const FIRST_OWNER = "0 ";

/** The session after `resets` resets, for `scope`. */
export function nameSession(resets: number, scope: string | undefined): string {
  return `${resets}${JSON.stringify(scope) ?? ""} `;
}

/** What a session was named for, or `undefined` for that of a `scope` function that throws. */
export function parseSession(
  session: string,
): { resets: number; scope: string | null } | undefined {
  const [, resets, scope] = /^(\d+)(.*) $/s.exec(session) ?? [];
  return resets
    ? { resets: +resets, scope: JSON.parse(scope || "null") as string | null }
    : undefined;
}

/** Whether `text` begins as a signature does, and so cannot pass for the rest of another owner. */
export function isSignature(text: string): boolean {
  return /^[A-Z]+ /.test(text);
}

/** The `signature` of the requests that have `key`, or `undefined` unless the key is `owner`'s. */
export function signatureIn(key: string, owner: string): string | undefined {
  const rest = key.slice(owner.length);
  return key.startsWith(owner) && isSignature(rest) ? rest : undefined;
}
