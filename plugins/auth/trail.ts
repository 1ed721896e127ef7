import { guard } from "headgate/kit";

/** The part of `AsyncLocalStorage` that is used. */
interface AsyncStorage<Value> {
  run<Output>(value: Value, work: () => Output): Output;
  getStore(): Value | undefined;
  disable(): void;
}

interface Runtime {
  process?: {
    getBuiltinModule?(name: string): { AsyncLocalStorage?: new <Value>() => AsyncStorage<Value> };
  };
}

/** Follows a function's work past its `await`s, on runtimes that can. Browsers cannot. */
export interface Trail<Value> {
  follow<Output>(value: Value, work: () => Output): Output;
  /** The value that the running code is followed with. */
  current(): Value | undefined;
  /** Stops following until the next `follow`: on some runtimes it slows every promise. */
  rest(): void;
}

/** Makes a trail. It imports nothing, so bundles for browsers are unaffected. */
export function createTrail<Value>(): Trail<Value> {
  let storage: AsyncStorage<Value> | undefined;
  // Edge runtimes have members that only throw.
  const attempt = (work: () => unknown): unknown => guard(work, () => undefined);
  return {
    follow(value, work) {
      attempt(() => {
        const hooks = (globalThis as unknown as Runtime).process?.getBuiltinModule?.("async_hooks");
        if (hooks?.AsyncLocalStorage) storage ??= new hooks.AsyncLocalStorage<Value>();
      });
      return storage ? storage.run(value, work) : work();
    },
    current: () => storage?.getStore(),
    rest: () => void attempt(() => storage?.disable()),
  };
}
