import type { Entry, Host, Result } from "headgate";
import { isolate } from "headgate/kit";
import { rebuildRequest, type ParsedKey } from "./keys";

/** How a load ended. It has no result if its reader left before it began. */
export type Reload = Promise<Result | undefined>;

/** Marks one entry stale. If readers load it again, it returns how that ends. */
export function invalidate({ store }: Host, entry: Entry): Reload | undefined {
  store.expire(entry);
  const reloads = [...(entry.listeners ?? [])]
    .map((listener) => isolate(() => listener(true)))
    .filter(Boolean) as Reload[];
  if (reloads.length === 0) return;
  // A plugin may have added a listener, whose promise can hold anything.
  return Promise.allSettled(reloads).then((outcomes) => {
    const results = outcomes.map((each) => (each.status === "fulfilled" ? each.value : undefined));
    return results.find((result) => result?.error) ?? results.find((result) => result?.ok);
  });
}

/** Loads one entry again, if that is possible, and returns how that ends. */
export function refetch(host: Host, entry: Entry, parsedKey: ParsedKey): Reload | undefined {
  // A reader is preferred: it knows the call's own options, which a key does not hold.
  const reload = entry.listeners?.size ? invalidate(host, entry) : undefined;
  if (reload) return reload;
  const request = rebuildRequest(host, entry, parsedKey);
  return request && Promise.resolve(host.run(request));
}
