import type { AnySchema, FunctionInput, SelectorApi } from "headgate";

/** A push source that the test drives. It takes no notice of its signal, and `return` settles nothing. */
function createSource(input: FunctionInput) {
  const steps: (() => IteratorResult<unknown>)[] = [];
  let wake = () => {};
  const add = (step: () => IteratorResult<unknown>) => void (steps.push(step), wake());
  const source = {
    ...input,
    time: Date.now(),
    pulls: 0,
    returns: 0,
    sent: [] as unknown[],
    push: (...values: unknown[]) => values.forEach((value) => add(() => ({ value }))),
    end: () => add(() => ({ done: true, value: undefined })),
    fail: (error: unknown = new Error("lost")) =>
      add(() => {
        throw error;
      }),
    send: (message: unknown) => void source.sent.push(message),
    [Symbol.asyncIterator]: () => source,
    async next() {
      source.pulls++;
      if (!steps.length) await new Promise<void>((resolve) => (wake = resolve));
      return steps.shift()!();
    },
    async return() {
      source.returns++;
      return { done: true, value: undefined };
    },
  };
  return source;
}

/** An `open` function, a selector for it, and each source that it has opened. */
export function createSources(onOpen?: (source: ReturnType<typeof createSource>) => void) {
  const sources: ReturnType<typeof createSource>[] = [];
  function open(input: FunctionInput) {
    const source = createSource(input);
    sources.push(source);
    onOpen?.(source);
    return source;
  }
  return {
    sources,
    open,
    feed: (api: SelectorApi<AnySchema, unknown, never>) => api.stream(["feed"], open),
  };
}
