import type { StoragePort } from "headgate/flow";
import { after, guard, now, type Awaitable } from "headgate/kit";
import { keepInOrder } from "./ordered";

const VERSION = 1;

/** Milliseconds between sweeps for expired entries. */
export const SWEEP_INTERVAL = 600_000;

/** The first line of an entry. The stored text follows it. */
interface Header {
  readonly headgate: "entry";
  readonly version: number;
  readonly key: string;
  /** Epoch milliseconds. */
  readonly expiresAt: number;
  /** Of the stored text, in UTF-16 code units. */
  readonly length: number;
}

/** An engine that keeps text under keys and knows nothing of expiry. */
export interface Shelf {
  read(key: string): Awaitable<string | null | undefined>;
  /** Whole or not at all. */
  write(key: string, entry: string): Awaitable<unknown>;
  remove(key: string): Awaitable<unknown>;
  /** Removes the entries that pass `test`, which needs no more than their first line. */
  removeWhere(test: (entry: string) => boolean, prefix: string): Awaitable<unknown>;
}

function readHeader(entry: string): Header | undefined {
  try {
    const header = JSON.parse(entry.slice(0, entry.indexOf("\n") + 1)) as Header;
    if (header.headgate === "entry") return header;
  } catch {
    // An entry without a header is damaged.
  }
}

const nothing = (): void => {};

/** The storage port over `shelf`. Using it sweeps out expired entries now and then. */
export function storeEntries(shelf: Shelf): StoragePort {
  let sweptAt = -Infinity;
  let failedAt = -Infinity;

  /** Keys being written. A sweep that saw their old entries would remove the new ones. */
  const writing = new Set<string>();

  const isSpent = (entry: string): boolean => {
    const header = readHeader(entry);
    if (!header) return true;
    return !(header.version > VERSION || header.expiresAt > Date.now() || writing.has(header.key));
  };

  const put = (key: string, entry: string): Awaitable<{ cause: unknown } | void> => {
    writing.add(key);
    const outcome = guard<{ cause: unknown } | void>(
      () => after(shelf.write(key, entry), nothing),
      (cause) => ({ cause }),
    );
    return after(outcome, (failure) => {
      writing.delete(key);
      return failure;
    });
  };

  const sweep = (): Awaitable<unknown> => {
    sweptAt = now();
    return guard(() => shelf.removeWhere(isSpent, ""), nothing);
  };

  const sweepIfDue = (): undefined => void (now() - sweptAt >= SWEEP_INTERVAL && sweep());

  const open = (key: string, entry: string): Awaitable<string | undefined> => {
    const header = readHeader(entry);
    if (header && header.version > VERSION) {
      throw new Error("Headgate: the stored entry was written by a newer version");
    }
    const text = entry.slice(entry.indexOf("\n") + 1);
    if (header?.version === VERSION && header.key === key && text.length >= header.length) {
      return header.expiresAt > Date.now() ? text : sweepIfDue();
    }
    return after(
      guard(() => shelf.remove(key), nothing),
      () => {
        throw new Error("Headgate: the stored entry was damaged and has been dropped");
      },
    );
  };

  return keepInOrder({
    get: (key) => after(shelf.read(key), (entry) => (entry == null ? undefined : open(key, entry))),

    set(key, text, lifetime) {
      const expiresAt = Date.now() + lifetime;
      const header: Header = {
        headgate: "entry",
        version: VERSION,
        key,
        expiresAt,
        length: text.length,
      };
      const entry = `${JSON.stringify(header)}\n${text}`;
      return after(put(key, entry), (failure) => {
        if (!failure) return sweepIfDue();
        // The shelf may be full of expired entries, but sweeping at every failure would be slow.
        if (now() - failedAt < 1000) throw failure.cause;
        failedAt = now();
        return after(
          after(sweep(), () => put(key, entry)),
          (again) => {
            if (again) throw again.cause;
          },
        );
      });
    },

    delete: (key) => after(shelf.remove(key), nothing),

    clear(prefix) {
      // A damaged entry may still hold private data, so it goes too.
      const matches = (entry: string): boolean => {
        const key: unknown = readHeader(entry)?.key;
        return typeof key !== "string" || key.startsWith(prefix);
      };
      return after(shelf.removeWhere(matches, prefix), nothing);
    },
  });
}
