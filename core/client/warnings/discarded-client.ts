import { warnOnce } from "../../platform/warn";

// An app may well use both a client and what its `use` returned, in either order. So the result is
// known to have been thrown away only once it has been garbage collected without ever being used.

interface Usage {
  /** A call has been built, or another client derived from it. */
  isUsed?: boolean;
  hasSent?: boolean;
  /** A result of its `use` has been collected unused. */
  hasDiscardedResult?: boolean;
  /** Another has been used, as when StrictMode makes two and keeps one. */
  hasUsedResult?: boolean;
  /** That of the client whose `use` made it. */
  original?: Usage;
}

const usages = /* @__PURE__ */ new WeakMap<object, Usage>();
let registry: FinalizationRegistry<[Usage, Usage]> | undefined;

function usageOf(engine: object): Usage {
  if (!usages.has(engine)) usages.set(engine, {});
  return usages.get(engine)!;
}

function report({ hasSent, hasDiscardedResult, hasUsedResult }: Usage): void {
  if (!hasSent || !hasDiscardedResult || hasUsedResult) return;
  warnOnce(
    "use() returned a client that was never used, while calls went to the one without its plugins. " +
      "Keep what it returns: const client = new Headgate(url).use([...]).",
  );
}

/** Notes that the client of `engine` has built a call, or with `isSent` has made one. */
export function noteUse(engine: object, isSent: boolean): void {
  const usage = usageOf(engine);
  usage.isUsed = true;
  if (usage.original) usage.original.hasUsedResult = true;
  usage.hasSent ||= isSent;
  report(usage);
}

/** In a development build, warns if `derived` is thrown away although it has more plugins than `engine`. */
export function warnIfDiscarded(
  engine: object,
  derived: { host: object },
  plugins: readonly unknown[],
): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      noteUse(engine, false);
      if (!plugins.length) return;
      usageOf(derived.host).original = usageOf(engine);
      registry ??= new FinalizationRegistry(([original, result]) => {
        original.hasDiscardedResult ||= !result.isUsed;
        report(original);
      });
      registry.register(derived.host, [usageOf(engine), usageOf(derived.host)]);
    }
  } catch {
    // There is no `process`, or no `FinalizationRegistry`.
  }
}
