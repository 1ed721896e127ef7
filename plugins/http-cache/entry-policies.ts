import type { Entry, Host, Request } from "headgate";
import type { CoreEntry } from "../../core/internal";
import { parsePolicy, variantOf, type CachePolicy } from "./policy";

/** The cache policy and the `Vary` variant of each stored response. */
export interface EntryPolicies {
  /** The policy of the response in `entry`, if it has one. It is parsed once for each version. */
  get(entry: Entry | undefined): CachePolicy | undefined;
  /** Records how many milliseconds the response with `headers` took, which adds to its age. */
  recordDelay(headers: Headers, delay: number): void;
  /** Records which variant a request got, that was sent with `headers` at the tick `sentAt`. */
  recordVariant(
    entry: Entry,
    policy: CachePolicy,
    headers: Request["headers"],
    sentAt: number,
  ): void;
  /** Whether the entry's last response had a `Vary`. */
  hasVariant(entry: Entry): boolean;
  /** Whether the stored response is for other request headers than `headers`. */
  isOtherVariant(entry: Entry, headers: Request["headers"]): boolean;
}

/** Makes the policy records of one client. They are weakly held, and go when their entry does. */
export function createEntryPolicies({ store }: Host): EntryPolicies {
  const parsed = new WeakMap<Entry, { version: number; policy: CachePolicy }>();
  const delays = new WeakMap<Headers, number>();
  const variants = new WeakMap<Entry, { sentAt: number; variant: string }>();

  function get(entry: Entry | undefined): CachePolicy | undefined {
    if (!entry?.hasData) return undefined;
    const { version } = entry as CoreEntry;
    const cached = parsed.get(entry);
    if (cached?.version === version) return cached.policy;
    const { headers } = store.read(entry, false);
    const policy = parsePolicy(headers, entry.updatedAt, delays.get(headers));
    parsed.set(entry, { version, policy });
    return policy;
  }

  return {
    get,

    recordDelay(headers, delay) {
      delays.set(headers, delay);
    },

    recordVariant(entry, policy, headers, sentAt) {
      // Of two responses that arrive out of order, the store keeps the one requested later.
      if (sentAt <= Math.max(entry.sequence, variants.get(entry)?.sentAt ?? 0)) return;
      if (policy.vary.length === 0) variants.delete(entry);
      else variants.set(entry, { sentAt, variant: variantOf(policy, headers) });
    },

    hasVariant: (entry) => variants.has(entry),

    isOtherVariant(entry, headers) {
      const stored = variants.get(entry);
      const policy = get(entry);
      if (!stored || !policy || policy.vary.length === 0) return false;
      return stored.variant !== variantOf(policy, headers);
    },
  };
}
