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
import {
  bindToSignals,
  requireSync,
  type ObserverDefinition,
  type SignalFramework,
} from "../core/internal";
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
  const changes = signal(0);
  let endTask: (() => void) | undefined;

  function setPending(isPending: boolean): void {
    if (isPending) {
      endTask ??= tasks.add();
    } else {
      endTask?.();
      endTask = undefined;
    }
  }

  const framework: SignalFramework = {
    computed,
    untracked,
    readOwner,
    // Outside the zone, so that a poll's or a backoff's timer never holds back stability.
    runOutside: (work) => untracked(() => zone.runOutsideAngular(work)),
    readOptions: () => withCallbacksIn(zone, readOptions(options)),
    trackState: changes,
    triggerState: () => changes.update((count) => count + 1),
    // The signal has changed by now, and the change detection that it schedules keeps the app unstable.
    onChange: () => setPending(!!definition.isPending?.(binding.getSnapshot())),
  };
  const binding = bindToSignals(definition, client, selector, framework, true);

  effect(binding.flush);
  inject(DestroyRef).onDestroy(() => {
    binding.setActive(false);
    setPending(false);
  });
  return { state: binding.state as Signal<State>, actions: binding.actions };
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
