import { isInBrowser } from "../platform/runtime";
import type { Engine } from "../client/engine";
import type { CoreEntry } from "../cache/entry";
import { startTimer } from "../platform/time";

/** Milliseconds that an entry waits for its first reader. */
const UNREAD = 30_000;
/** Milliseconds after the first reader in which others count as first readers too. */
const GRACE = 1000;
/** Milliseconds that the last parts of a streamed page have to hydrate, once it has all come. */
const AFTER_STREAM = 5000;

interface Handover {
  entry: CoreEntry;
  cancelTimer?: () => void;
  read?: boolean;
}

const handovers = /* @__PURE__ */ new WeakMap<Engine, Map<string, Handover>>();

function end(engine: Engine, handover: Handover): void {
  const open = handovers.get(engine)!;
  if (open.get(handover.entry.key) !== handover) return;
  open.delete(handover.entry.key);
  handover.cancelTimer?.();
  handover.entry.hydrated = false;
  engine.store.release(handover.entry);
}

const isStreaming = (): boolean => isInBrowser() && document.readyState === "loading";

function endAfter(engine: Engine, handover: Handover, delay: number): void {
  const wasStreaming = isStreaming();
  const review = (): void => {
    // While the page is still streaming in, its later parts have yet to mount.
    if (wasStreaming) endAfter(engine, handover, isStreaming() ? GRACE : AFTER_STREAM);
    else end(engine, handover);
  };
  handover.cancelTimer?.();
  handover.cancelTimer = startTimer(review, delay, true);
}

function handoversOf(engine: Engine): Map<string, Handover> {
  let found = handovers.get(engine);
  if (found) return found;
  const open = (found = new Map<string, Handover>());
  const endAll = (): void => open.forEach((handover) => end(engine, handover));
  handovers.set(engine, open);
  engine.onOwnerChange(() => {
    // `reset` and `dispose` let go of the data at once.
    if (engine.disposed) endAll();
    for (const [key, handover] of open) if (!engine.store.get(key)) end(engine, handover);
  });
  engine.plugins.push({
    watch({ request }) {
      const handover = open.get(request.key);
      if (!handover) return;
      if (!handover.read) endAfter(engine, handover, GRACE);
      handover.read = true;
      return () => {
        if (!handover.entry.listeners?.size) end(engine, handover);
      };
    },
  });
  return found;
}

/**
 * Keeps an entry that was loaded for a render until that render's components have mounted, and
 * stops them from fetching it again, whatever their stale time.
 */
export function handOver(engine: Engine, { key, route }: CoreEntry): void {
  const open = handoversOf(engine);
  const handover = { entry: engine.store.hold(key, route) };
  if (open.has(key)) end(engine, open.get(key)!);
  open.set(key, handover);
  handover.entry.hydrated = true;
  // Readers that are already there will not announce themselves.
  endAfter(engine, handover, handover.entry.listeners?.size ? GRACE : UNREAD);
}
