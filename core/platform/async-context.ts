import type { Awaitable } from "./awaitable";
import { isolate } from "./listeners";
import { isPageOrWebWorker, isReactNative, isWorkerd } from "./runtime";

/**
 * A caller's async context: what `AsyncLocalStorage` holds for it and, on Cloudflare Workers, its
 * request. Work enters it at once on Node, Bun and Deno and in browsers, and elsewhere in a microtask.
 */
export interface AsyncContext {
  /** Runs `work` in this context, and gives its result. */
  run<Value>(work: () => Awaitable<Value>): Awaitable<Value>;
  /** Runs `work` in this context with nobody waiting. What it throws is only logged. */
  enter(work: () => unknown): void;
}

interface AsyncResource {
  runInAsyncScope<Value>(work: () => Value): Value;
}

interface Runtime {
  process?: { getBuiltinModule?(name: string): Partial<AsyncHooks> | undefined };
}

/** The parts of `node:async_hooks` that are used. */
interface AsyncHooks {
  AsyncResource: new (type: string) => AsyncResource;
}

/** A context that the runtime can switch to. */
class SyncContext implements AsyncContext {
  constructor(private readonly resource?: AsyncResource) {}

  run<Value>(work: () => Value): Value {
    const { resource } = this;
    if (!resource) return work();
    // Before Node 24, `AsyncLocalStorage.run` writes on the current resource. So work gets a copy, or
    // whatever it sets would reach other work that enters this context meanwhile.
    const Resource = resource.constructor as AsyncHooks["AsyncResource"];
    return resource.runInAsyncScope(() => new Resource("Headgate").runInAsyncScope(work));
  }

  enter(work: () => unknown): void {
    this.run(() => isolate(work));
  }
}

/** Every runtime runs a promise's callback in the context that registered it, so this keeps one. */
class PromiseContext implements AsyncContext {
  readonly #pending: (() => unknown)[] = [];
  #wake!: () => void;

  constructor() {
    this.#wait();
  }

  run<Value>(work: () => Awaitable<Value>): Promise<Value> {
    // As an async function, it rejects where `work` throws.
    const start = async (): Promise<Value> => work();
    return new Promise((resolve) => this.enter(() => resolve(start())));
  }

  enter(work: () => unknown): void {
    this.#pending.push(work);
    if (this.#pending.length === 1) this.#wake();
  }

  #wait(): void {
    const woken = new Promise<void>((resolve) => {
      this.#wake = resolve;
    });
    void woken.then(() => {
      this.#wait();
      for (const work of this.#pending.splice(0)) isolate(work);
    });
  }
}

/** Node's module, looked up rather than imported, so that bundles for browsers are unaffected. */
function findAsyncHooks(): Partial<AsyncHooks> | undefined {
  try {
    return (globalThis as unknown as Runtime).process?.getBuiltinModule?.("async_hooks");
  } catch {
    // Edge runtimes have members that only throw.
  }
}

function chooseCapture(): () => AsyncContext {
  // workerd may have the module, but lets no request enter another's scope.
  const Resource = isWorkerd() ? undefined : findAsyncHooks()?.AsyncResource;
  if (Resource) return () => new SyncContext(new Resource("Headgate"));
  if (isPageOrWebWorker() || isReactNative()) {
    // These have no async context.
    const shared = new SyncContext();
    return () => shared;
  }
  return () => new PromiseContext();
}

let capture: (() => AsyncContext) | undefined;

/**
 * The async context of the running code. Capture it before work waits in a queue or for an event,
 * or the work would run as whoever ends the wait.
 * @example const context = captureContext(); queue.add(() => context.run(() => next(request)));
 */
export function captureContext(): AsyncContext {
  capture ??= chooseCapture();
  return capture();
}
