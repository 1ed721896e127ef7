import { isInBrowser } from "../platform/runtime";
import type { Engine } from "../client/engine";
import type { CoreEntry } from "../cache/entry";
import { startTimer } from "../platform/time";

/** Milliseconds that an entry waits for its first reader. */
const MAX_WAIT_FOR_READER = 30_000;
/** Milliseconds after the first reader in which others count as first readers too. */
const GRACE_PERIOD = 1000;
/** Milliseconds that the last parts of a streamed page have to hydrate, once it has all come. */
const AFTER_STREAM = 5000;

interface KeptEntry {
  entry: CoreEntry;
  cancelTimer?: () => void;
  wasRead?: boolean;
}

const keptByEngine = /* @__PURE__ */ new WeakMap<Engine, Map<string, KeptEntry>>();

function release(engine: Engine, kept: KeptEntry): void {
  const keptByKey = keptByEngine.get(engine)!;
  if (keptByKey.get(kept.entry.key) !== kept) return;
  keptByKey.delete(kept.entry.key);
  kept.cancelTimer?.();
  kept.entry.hydrated = false;
  engine.store.release(kept.entry);
}

const isStreaming = (): boolean => isInBrowser() && document.readyState === "loading";

function releaseAfter(engine: Engine, kept: KeptEntry, delay: number): void {
  const wasStreaming = isStreaming();
  const onTimeout = (): void => {
    // While the page is still streaming in, its later parts have yet to mount.
    if (wasStreaming) releaseAfter(engine, kept, isStreaming() ? GRACE_PERIOD : AFTER_STREAM);
    else release(engine, kept);
  };
  kept.cancelTimer?.();
  kept.cancelTimer = startTimer(onTimeout, delay, true);
}

function keptEntriesOf(engine: Engine): Map<string, KeptEntry> {
  const existing = keptByEngine.get(engine);
  if (existing) return existing;
  const keptByKey = new Map<string, KeptEntry>();
  keptByEngine.set(engine, keptByKey);
  engine.onOwnerChange(() => {
    // `reset` and `dispose` let go of the data at once.
    for (const [key, kept] of keptByKey) {
      if (engine.isDisposed || !engine.store.get(key)) release(engine, kept);
    }
  });
  engine.plugins.push({
    watch({ request }) {
      const kept = keptByKey.get(request.key);
      if (!kept) return;
      if (!kept.wasRead) releaseAfter(engine, kept, GRACE_PERIOD);
      kept.wasRead = true;
      return () => {
        if (!kept.entry.listeners?.size) release(engine, kept);
      };
    },
  });
  return keptByKey;
}

/**
 * Keeps an entry that was loaded for a render until that render's components have mounted, and
 * stops them from fetching it again, whatever their stale time.
 */
export function keepForFirstReaders(engine: Engine, { key, route }: CoreEntry): void {
  const keptByKey = keptEntriesOf(engine);
  const kept = { entry: engine.store.hold(key, route) };
  if (keptByKey.has(key)) release(engine, keptByKey.get(key)!);
  keptByKey.set(key, kept);
  kept.entry.hydrated = true;
  // Readers that are already there will not reach the `watch` hook.
  releaseAfter(engine, kept, kept.entry.listeners?.size ? GRACE_PERIOD : MAX_WAIT_FOR_READER);
}
