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

/** An `AsyncLocalStorage` where the runtime has one. Elsewhere, as in browsers, it holds nothing. */
export interface AsyncLocal<Value> {
  /** Runs `work`. `get` returns `value` inside it, even after an `await`. */
  run<Output>(value: Value, work: () => Output): Output;
  get(): Value | undefined;
  /** Turns tracking off until the next `run`, because on some runtimes it slows every promise. */
  disable(): void;
}

/** Edge runtimes have stubs of Node's modules that only throw. */
function ignoreErrors(work: () => unknown): void {
  void guard(work, () => undefined);
}

/** Creates an async local. It looks Node's module up instead of importing it, for browser bundles. */
export function createAsyncLocal<Value>(): AsyncLocal<Value> {
  let storage: AsyncStorage<Value> | undefined;
  return {
    run(value, work) {
      ignoreErrors(() => {
        const hooks = (globalThis as unknown as Runtime).process?.getBuiltinModule?.("async_hooks");
        if (hooks?.AsyncLocalStorage) storage ??= new hooks.AsyncLocalStorage<Value>();
      });
      return storage ? storage.run(value, work) : work();
    },
    get: () => storage?.getStore(),
    disable: () => ignoreErrors(() => storage?.disable()),
  };
}
