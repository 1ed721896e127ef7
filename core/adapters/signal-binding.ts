import type { AnyClient } from "../client/client";
import { isPromise } from "../platform/awaitable";
import { Binding, withNewSelect } from "./binding";
import type { ObserverDefinition } from "./definitions";
import type { OwnerReader } from "./owner";

/** What a framework with computed signals does for one binding. */
export interface SignalFramework {
  computed<Value>(compute: () => Value): () => Value;
  untracked<Value>(work: () => Value): Value;
  /** Runs work that may start requests or timers. It tracks nothing. */
  runOutside(work: () => unknown): unknown;
  readOwner: OwnerReader;
  /** The options as they are now, reading whatever signals they hold. */
  readOptions(): object;
  /** Reads a signal that stands for the observer's state. */
  trackState(): unknown;
  /** Changes that signal. */
  triggerState(): void;
  /** Called, untracked, after each change of the observer's state. */
  onChange(): void;
  /** Whether a server page is being rendered or hydrated. It is tracked. Default false. */
  isServerRender?(): boolean;
}

/** An observer whose input and state are signals. */
export interface SignalBinding<State> {
  /** A computed signal. It follows the input at once, before the observer does. */
  readonly state: () => State;
  /** A computed signal that changes whenever there is new input to `flush`. */
  readonly input: () => unknown;
  readonly actions: object;
  /** Reads the input and hands it to the observer. Call it in an effect. */
  flush(): void;
  /** Subscribes to the observer, or unsubscribes. */
  setActive(isActive: boolean): void;
  /** The observer's own state, which changes with `flush`. */
  getSnapshot(): State;
}

/** Binds an observer to signals. One that `isActive` subscribes with its first `flush` or action. */
export function bindToSignals<State>(
  definition: ObserverDefinition<State>,
  client: AnyClient,
  selector: unknown,
  framework: SignalFramework,
  isActive: boolean,
): SignalBinding<State> {
  const { computed, untracked, runOutside, trackState, triggerState } = framework;
  let unsubscribe: (() => void) | undefined;
  let appliedInput: unknown;
  let isComputingState = false;

  const binding: Binding<State> = new Binding(definition, client, {
    takeCommittedInput() {
      const latest = untracked(input);
      if (latest === appliedInput) return;
      appliedInput = latest;
      return latest;
    },
    runAction(action) {
      const result = runOutside(action);
      // On a server nothing is subscribed, and the render must still show the outcome.
      if (!isActive && isPromise(result)) void result.then(triggerState, triggerState);
      return result;
    },
    runUpdate: (update) =>
      runOutside(() => {
        update();
        if (isActive) subscribe();
      }),
  });

  // A computed of its own, so that the signals behind it are tracked whatever the observer reads.
  const owner = computed(() => {
    trackState();
    return framework.readOwner(client, selector);
  });

  // Nothing is evaluated until a signal is read or the effect runs, by when inputs are bound.
  const input = computed(() => {
    owner();
    const options = framework.readOptions();
    return { selector, options, getState: binding.preview({ selector, options }) };
  });

  const state = computed(() => {
    trackState();
    const isServerRender = framework.isServerRender?.();
    const { options, getState } = input();
    const tracked = withNewSelect(options);
    if (tracked === options) return untracked(() => getState(isServerRender));
    const selected = binding.preview({ selector, options: tracked })(isServerRender);
    // The observer must learn what shows now, or it would take a change back for no change.
    isComputingState = true;
    if (appliedInput === input()) runOutside(() => binding.observer.update(selector, options));
    isComputingState = false;
    return selected;
  });

  function onChange(): void {
    if (!isComputingState) triggerState();
    framework.onChange();
  }

  function subscribe(): void {
    unsubscribe ??= binding.observer.subscribe(() => untracked(onChange));
    onChange();
  }

  return {
    state,
    input,
    actions: binding.actions,
    getSnapshot: () => binding.observer.getSnapshot(),

    flush() {
      input();
      binding.flush();
    },

    setActive(wanted) {
      isActive = wanted;
      if (isActive) {
        binding.flush();
        if (!unsubscribe) runOutside(subscribe);
      } else if (unsubscribe) {
        runOutside(unsubscribe);
        unsubscribe = undefined;
      }
    },
  };
}
