import type { AnyClient } from "headgate";
import { onMount, untrack } from "svelte";
import { createSubscriber } from "svelte/reactivity";
import {
  Binding,
  createOwnerReader,
  isInBrowser,
  requireSync,
  withNewSelect,
  type ObserverDefinition,
} from "../core/internal";
import { currentClient, isInComponent } from "./client";
import { createPreEffect, watch } from "./effects";
import type { ReactiveValue } from "./types";

/** An observer that runs while its component is mounted, or an effect reads one of its getters. */
interface BoundObserver<State> {
  readonly actions: object;
  /** A reactive getter for one part of the state. */
  createGetter<Value>(pick: (state: State) => Value): () => Value;
}

type Options = { select?: unknown };

/** A hook's input, and the state that it leads to. */
interface Previewed<State> {
  readonly options: Options;
  getState(isServerRender?: boolean): State;
}

/** A getter that effects read, and its value when they were last told. */
interface Watched<State> {
  readonly pick: (state: State) => unknown;
  readonly update: () => void;
  value: unknown;
}

const readOwner = /* @__PURE__ */ createOwnerReader({
  untracked: untrack,
  keepCurrent: (work) => createSubscriber(() => watch(work, () => {})),
});

/** The options as they are now, reading whatever state they hold. */
export function readOptions(options: unknown): object {
  return {
    ...requireSync(typeof options === "function" ? options() : options, "the options function"),
  };
}

/** Binds an observer to the component that is being initialized, if there is one. */
export function bindObserver<State>(
  definition: ObserverDefinition<State>,
  moduleClient: AnyClient,
  selector: unknown,
  options: unknown,
): BoundObserver<State> {
  const client = currentClient(moduleClient);
  const watched = new Set<Watched<State>>();
  let userCount = 0;
  const hasComponent = isInComponent();
  let isMounted = false;
  let unsubscribe: (() => void) | undefined;
  let stopWatching: (() => void) | undefined;
  /** While it runs: the `select` that the observer has, whose last result therefore still stands. */
  let appliedSelect: unknown;
  let isApplying = false;
  /** The `getState` of the input last applied. A preview gives it again only if nothing has changed. */
  let appliedGetState: unknown;
  /** The input that a getter has just read, which spares `retain` building it again. */
  let justRead: Previewed<State> | undefined;
  let onNewInput: (() => void) | undefined;
  let selectAgain: (() => void) | undefined;
  let trackChanges: (() => void) | undefined;

  const binding: Binding<State> = new Binding(definition, client, {
    takeCommittedInput() {
      appliedGetState = undefined;
      return { selector, ...untrack(() => preview(readOptions(options), appliedSelect)) };
    },
    runUpdate: untrack,
    runAction: untrack,
  });

  function preview(given: Options, select: unknown): Previewed<State> {
    readOwner(client, selector);
    const options = given.select && select ? { ...given, select } : given;
    const getState = binding.preview({ selector, options });
    if (getState !== appliedGetState) onNewInput?.();
    return { options, getState };
  }

  /** Reads all that the input and `select` depend on. */
  function readInput(): Previewed<State> {
    const input = preview(withNewSelect(readOptions(options)), undefined);
    if (!input.options.select) return input;
    trackChanges ??= createSubscriber((update) => void (selectAgain = update));
    trackChanges();
    input.getState();
    return input;
  }

  function apply(input: Previewed<State>): void {
    if (input.getState === appliedGetState) return;
    appliedGetState = input.getState;
    appliedSelect = input.options.select;
    isApplying = true;
    binding.observer.update(selector, input.options);
    isApplying = false;
  }

  function onChange(): void {
    // Untracked, since Svelte refuses changes during a derived value, and a read may find a new user.
    untrack(() => {
      // With new data, `select` may read other state.
      if (!isApplying) selectAgain?.();
      const state = binding.observer.getSnapshot();
      for (const each of watched) {
        const before = each.value;
        each.value = each.pick(state);
        if (!Object.is(before, each.value)) each.update();
      }
    });
  }

  /** Follows the input for any readers that remain without the component. */
  async function watchIfOrphaned(): Promise<void> {
    // Svelte releases the component's own readers a microtask after it has gone.
    await Promise.resolve().then();
    if (userCount && !isMounted) stopWatching ??= watch(readInput, apply);
  }

  function unwatch(): void {
    stopWatching?.();
    stopWatching = undefined;
  }

  function retain(): () => void {
    if (!userCount) {
      if (hasComponent) apply(justRead ?? readInput());
      else stopWatching = watch(readInput, apply);
      unsubscribe = binding.observer.subscribe(onChange);
    }
    // Only now, since the options function may have thrown.
    userCount++;
    return () => {
      if (--userCount) return;
      unwatch();
      unsubscribe!();
      appliedSelect = undefined;
    };
  }

  /** Tracks the input in the component's own effect. An outside effect would see the props that unmount it. */
  function followComponent(): void {
    const runAgain = createPreEffect(() => {
      const input = readInput();
      untrack(() => apply(input));
    });
    // That effect may have missed the state behind a change, or have ended before the mount.
    onNewInput = () => {
      runAgain();
      if (!isMounted) void watchIfOrphaned();
    };
    onMount(() => {
      unwatch();
      isMounted = true;
      const release = retain();
      return () => {
        isMounted = false;
        release();
        void watchIfOrphaned();
      };
    });
  }

  function createGetter<Value>(pick: (state: State) => Value): () => Value {
    let justWatched: Watched<State> | undefined;
    const track = createSubscriber((update) => {
      const release = retain();
      const own = { pick, update, value: pick(binding.observer.getSnapshot()) };
      watched.add(own);
      justWatched = own;
      return () => {
        watched.delete(own);
        release();
      };
    });
    return () => {
      // The selector runs here too, or an effect could see a new id beside the last one's data.
      const input = preview(readOptions(options), appliedSelect);
      justRead = input.options.select ? undefined : input;
      track();
      const first = justWatched;
      justRead = undefined;
      justWatched = undefined;
      // Subscribing has just taken a snapshot.
      if (first && input.getState === appliedGetState) return first.value as Value;
      return pick(input.getState(!userCount && !isInBrowser()));
    };
  }

  if (hasComponent) followComponent();
  return { actions: binding.actions, createGetter };
}

/** One part of the state, as `current`. */
export function toCurrent<State, Value>(
  { createGetter }: BoundObserver<State>,
  pick: (state: State) => Value,
): ReactiveValue<Value> {
  const get = createGetter(pick);
  return {
    get current() {
      return get();
    },
  };
}

/** Holds the function that reads a field of a hook's result. */
const READ_FIELD = /* @__PURE__ */ Symbol("read a field");
const accessors = /* @__PURE__ */ new Map<string, PropertyDescriptor>();

/** Results share their accessors, since a new function for each would make every one a slow dictionary. */
function createAccessor(field: string): PropertyDescriptor {
  function get(this: { [READ_FIELD](field: string): unknown }): unknown {
    return this[READ_FIELD](field);
  }
  return { get, enumerable: true };
}

/** Binds an observer, and returns a getter for each of its fields, and its actions. */
export function useObserver<State>(
  definition: ObserverDefinition<State>,
  client: AnyClient,
  selector: unknown,
  options: unknown,
): never {
  const { actions, createGetter } = bindObserver(definition, client, selector, options);
  const getters: { [Field in keyof State]?: () => unknown } = {};
  const result = Object.defineProperty({ ...actions }, READ_FIELD, {
    value: (field: keyof State) => (getters[field] ??= createGetter((state) => state[field]))(),
  });
  for (const field of definition.fields) {
    if (!accessors.has(field)) accessors.set(field, createAccessor(field));
    Object.defineProperty(result, field, accessors.get(field)!);
  }
  return result as never;
}
