// A key is an owner and then a signature.
//   session:   the count of resets, the scope as JSON if there is one, and a space
//   owner:     the session and, for all credentials but the first without a scope, an alias and a space
//   signature: begins with a word in upper case, which is the HTTP method or FUNCTION

/** The session, and the owner, of a new client without a scope. */
export const FIRST_OWNER = "0 ";

/** The session after `resets` resets, for `scope`. */
export function nameSession(resets: number, scope: string | undefined): string {
  // JavaScript may give a number, whose digits would run into the count's.
  return `${resets}${scope === undefined ? "" : JSON.stringify(`${scope}`)} `;
}

/** What a session was named for, or `undefined` for that of a `scope` function that throws. */
export function parseSession(
  session: string,
): { resets: number; scope: string | null } | undefined {
  const [, resets, scope] = /^(\d+)(.*) $/s.exec(session) ?? [];
  if (!resets) return;
  return { resets: Number(resets), scope: scope ? (JSON.parse(scope) as string) : null };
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

/** The signature in `key`, whoever its owner is. */
export function signatureOf(key: string): string {
  return key.replace(/^[^ "]*(?:"(?:\\.|[^"\\])*")? (?:#\S* )?/, "");
}
