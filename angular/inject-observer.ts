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
import type { AnyClient } from "headgate";
import { Binding, requireSync, type ObserverDefinition } from "../core/internal";
import { tokenOf } from "./client";
import { readOwner } from "./owner";
import type { EnabledOption, InjectorOption } from "./types";

type Options = InjectorOption & EnabledOption;

const CALLBACK_NAME = /^on[A-Z]/;

/** The options as they are now, reading whatever signals they hold. */
export function readOptions(options: unknown): object {
  const given =
    typeof options === "function" ? requireSync(options(), "the options function") : options;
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
    if (typeof value !== "function" || !CALLBACK_NAME.test(name)) continue;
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
  definition: ObserverDefinition<State>,
  moduleClient: AnyClient,
  selector: unknown,
  options: unknown,
): { state: Signal<State>; actions: object } {
  const client = inject(tokenOf(moduleClient));
  const tasks = inject(PendingTasks);
  const zone = inject(NgZone);
  // Outside the zone, so that a poll's or a backoff's timer never holds back stability.
  const runOutside = (work: () => unknown): unknown =>
    untracked(() => zone.runOutsideAngular(work));
  const changes = signal(0);
  let unsubscribe: (() => void) | undefined;
  let endTask: (() => void) | undefined;
  let appliedInput: unknown;
  let isDestroyed = false;
  let isComputingState = false;

  const binding: Binding<State> = new Binding(definition, client, {
    takeCommittedInput() {
      const latest = untracked(input);
      if (latest === appliedInput) return;
      appliedInput = latest;
      return latest;
    },
    runAction: runOutside,
    runUpdate: (update) =>
      runOutside(() => {
        update();
        if (isDestroyed) return;
        unsubscribe ??= binding.observer.subscribe(onChange);
        onChange();
      }),
  });

  // A computed of its own, so that the signals behind it are tracked whatever the observer reads.
  const owner = computed(() => {
    changes();
    return readOwner(client, selector);
  });

  // Nothing is evaluated until a signal is read or the effect runs, by when inputs are bound.
  const input = computed(() => {
    owner();
    const current = { selector, options: withCallbacksIn(zone, readOptions(options)) };
    return { ...current, getState: binding.preview(current) };
  });

  const state = computed(() => {
    changes();
    const { options: current, getState } = input();
    const { select } = current as { select?: (data: unknown) => unknown };
    if (!select) return untracked(getState);
    // As a new function it runs again, here, so that the signals it reads are tracked.
    const tracked = { ...current, select: (data: unknown) => select(data) };
    const selected = binding.preview({ selector, options: tracked })();
    // The observer must learn what shows now, or it would take a change back for no change.
    isComputingState = true;
    if (appliedInput === input()) runOutside(() => binding.observer.update(selector, current));
    isComputingState = false;
    return selected;
  });

  function setPending(isPending: boolean): void {
    if (isPending) {
      endTask ??= tasks.add();
    } else {
      endTask?.();
      endTask = undefined;
    }
  }

  function onChange(): void {
    untracked(() => {
      // The signal comes first: it schedules change detection, which keeps the app unstable.
      if (!isComputingState) changes.update((count) => count + 1);
      setPending(!!definition.isPending?.(binding.observer.getSnapshot()));
    });
  }

  effect(() => {
    input();
    binding.flush();
  });
  inject(DestroyRef).onDestroy(() => {
    isDestroyed = true;
    runOutside(() => unsubscribe?.());
    setPending(false);
  });
  return { state, actions: binding.actions };
}

/** Binds an observer, and returns a signal for each of its fields, and its actions. */
export function injectObserver<State>(
  definition: ObserverDefinition<State>,
  client: AnyClient,
  selector: unknown,
  options: unknown,
): never {
  const { state, actions } = inContext(options, () =>
    bindObserver(definition, client, selector, options),
  );
  const signals = definition.fields.map((field) => [field, computed(() => state()[field])]);
  return { ...Object.fromEntries(signals), ...actions } as never;
}
