import {
  assertInInjectionContext,
  computed,
  DestroyRef,
  effect,
  inject,
  isSignal,
  NgZone,
  PendingTasks,
  runInInjectionContext,
  signal,
  untracked,
  type Signal,
} from "@angular/core";
import type { AnyClient, Observer } from "headgate";
import { tokenOf, type InjectorOption } from "./client";
import { readOwner } from "./owner";

/** Each field of `State` as a signal. */
export type Signals<State> = { readonly [Field in keyof State]: Signal<State[Field]> };

/** Options, or a function that reads signals to make them. `enabled` may be a signal itself. */
export type Reactive<Options> = (Options & InjectorOption) | (() => Options & InjectorOption);

/** An observer's `enabled`, as Angular takes it. */
export interface EnabledOption {
  /** While false, it loads only when triggered. Default true. */
  enabled?: boolean | Signal<boolean>;
}

/** What the binding must know of one kind of observer before it may evaluate anything. */
export interface ObserverShape<State> {
  /** One of the core's `observe…` functions. */
  observe: (client: never, selector: never, options: never) => object;
  fields: readonly (keyof State & string)[];
  actions: readonly string[];
  /** Whether the application should count as unstable in this state. */
  isPending?: (state: State) => boolean;
}

type Options = InjectorOption & EnabledOption;

/** The options as they are now, reading whatever signals they hold. */
export function readOptions(options: unknown): object {
  const given = typeof options === "function" ? options() : options;
  const { injector, ...own }: Options = given ?? {};
  return isSignal(own.enabled) ? { ...own, enabled: own.enabled() } : own;
}

/** Requests run outside the zone. The app's callbacks must run inside it to be noticed. */
function withCallbacksIn(zone: NgZone, options: object): object {
  function call(callback: (...values: unknown[]) => unknown, values: unknown[]): unknown {
    // While a microtask is pending, leaving the zone detects no changes. A burst then costs one pass.
    void Promise.resolve().then(() => {});
    return callback(...values);
  }
  for (const [name, value] of Object.entries(options)) {
    if (typeof value !== "function" || !/^on[A-Z]/.test(name)) continue;
    options = { ...options, [name]: (...values: unknown[]) => zone.run(() => call(value, values)) };
  }
  return options;
}

/** Runs `work` in the current injection context, or else in that of the options' `injector`. */
export function inContext<Value>(options: unknown, work: () => Value): Value {
  let injector = typeof options === "function" ? undefined : (options as Options)?.injector;
  try {
    if (!injector) assertInInjectionContext(inject);
  } catch (error) {
    // Only now is a function asked: in a constructor, the inputs that it reads are not yet bound.
    if (typeof options === "function") injector = untracked(options as () => Options)?.injector;
    if (!injector) throw error;
  }
  return injector ? runInInjectionContext(injector, work) : work();
}

/** Binds an observer to the injection context, and returns its state as one signal. */
export function bindObserver<State>(
  { observe, isPending }: Omit<ObserverShape<State>, "fields" | "actions">,
  moduleClient: AnyClient,
  selector: unknown,
  options: unknown,
): { state: Signal<State>; act: (name: string, ...values: unknown[]) => unknown } {
  const client = inject(tokenOf(moduleClient));
  const tasks = inject(PendingTasks);
  const zone = inject(NgZone);
  // Outside the zone, so that a poll's or a backoff's timer never holds back stability.
  const outside = (work: () => unknown): unknown => untracked(() => zone.runOutsideAngular(work));
  const changes = signal(0);
  let observer: Observer<State, unknown, unknown> | undefined;
  let unsubscribe: (() => void) | undefined;
  let endTask: (() => void) | undefined;
  let applied: unknown;
  let destroyed = false;
  let isShown = false;

  // A computed of its own, so that the signals behind it are tracked whatever the observer reads.
  const owner = computed(() => {
    changes();
    return readOwner(client, selector);
  });

  // Nothing is evaluated until a signal is read or the effect runs, by when inputs are bound.
  const wanted = computed(() => {
    owner();
    const current = withCallbacksIn(zone, readOptions(options));
    observer ??= untracked(() => Reflect.apply(observe, null, [client, selector, current]));
    return { options: current, compute: observer!.preview(selector, current) };
  });

  function track(pending: boolean | undefined): void {
    if (!pending) endTask?.();
    endTask = pending ? (endTask ?? tasks.add()) : undefined;
  }

  function onChange(): void {
    untracked(() => {
      // The signal comes first: it schedules change detection, which keeps the app unstable.
      if (!isShown) changes.update((count) => count + 1);
      track(isPending?.(observer!.getSnapshot()));
    });
  }

  /** Brings the observer up to date. An action may come before the effect has run. */
  function synchronize(): void {
    const next = wanted();
    if (applied === next) return;
    applied = next;
    outside(() => {
      observer!.update(selector, next.options);
      if (destroyed) return;
      unsubscribe ??= observer!.subscribe(onChange);
      onChange();
    });
  }

  effect(synchronize);
  inject(DestroyRef).onDestroy(() => {
    destroyed = true;
    outside(() => unsubscribe?.());
    track(false);
  });

  function act(name: string, ...values: unknown[]): unknown {
    untracked(synchronize);
    return outside(() => Reflect.get(observer!, name)(...values));
  }

  return {
    state: computed(() => {
      changes();
      const { options: current, compute } = wanted();
      const { select } = current as { select?: (data: unknown) => unknown };
      if (!select) return untracked(compute);
      // As a new function it runs again, here, so that the signals it reads are tracked.
      const tracked = { ...current, select: (data: unknown) => select(data) };
      const state = observer!.preview(selector, tracked)();
      // The observer must learn what shows now, or it would take a change back for no change.
      isShown = true;
      if (applied === wanted()) outside(() => observer!.update(selector, current));
      isShown = false;
      return state;
    }),
    act,
  };
}

/** Binds an observer, and returns a signal for each of its fields, and its actions. */
export function injectObserver<State>(
  shape: ObserverShape<State>,
  client: AnyClient,
  selector: unknown,
  options: unknown,
): never {
  const { state, act } = inContext(options, () => bindObserver(shape, client, selector, options));
  const result: Record<string, unknown> = {};
  for (const field of shape.fields) result[field] = computed(() => state()[field]);
  for (const name of shape.actions) result[name] = act.bind(null, name);
  return result as never;
}
