import type { AnyClient } from "headgate";
import { onMount, untrack } from "svelte";
import { run } from "svelte/legacy";
import { createSubscriber } from "svelte/reactivity";
import { toStore } from "svelte/store";
import {
  Binding,
  createOwnerReader,
  isInBrowser,
  requireSync,
  withNewSelect,
  type ObserverDefinition,
} from "../core/internal";
import { currentClient, isInComponent } from "./client";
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
  readonly selector: unknown;
  readonly options: Options;
  getState(isServerRender?: boolean): State;
}

/** A getter that effects read, and its value when they were last told. */
interface Watched<State> {
  readonly pick: (state: State) => unknown;
  readonly update: () => void;
  value: unknown;
}

/** An effect outside any component, which only `toStore` makes. It calls `onRead` at once too. */
function watch<Value>(read: () => Value, onRead: (value: Value) => void): () => void {
  return untrack(() => toStore(read).subscribe((value) => untrack(() => onRead(value))));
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
  let selectAgain: (() => void) | undefined;
  const trackChanges = createSubscriber((update) => void (selectAgain = update));

  const binding: Binding<State> = new Binding(definition, client, {
    takeCommittedInput: () => untrack(() => preview(readOptions(options), appliedSelect)),
    runUpdate: untrack,
    runAction: untrack,
  });

  function preview(given: Options, select: unknown): Previewed<State> {
    readOwner(client, selector);
    const input = { selector, options: given.select && select ? { ...given, select } : given };
    return { ...input, getState: binding.preview(input) };
  }

  /** Reads all that the input and `select` depend on. */
  function readInput(): Previewed<State> {
    const input = preview(withNewSelect(readOptions(options)), undefined);
    if (!input.options.select) return input;
    trackChanges();
    input.getState();
    return input;
  }

  function apply(input: Previewed<State>): void {
    appliedSelect = input.options.select;
    isApplying = true;
    binding.observer.update(input.selector, input.options);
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
      if (hasComponent) apply(readInput());
      else stopWatching = watch(readInput, apply);
      if (hasComponent && !isMounted) void watchIfOrphaned();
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

  /**
   * Tracks the input in the component's own effect, since an outside one would see the props that unmount it.
   * It waits for the mount: a selector that ran during the script could freeze a `$derived` that is not ready,
   * and one that ran only in the first render would miss a `bind:this` element.
   */
  function followComponent(): void {
    let wake: () => void;
    const trackMount = createSubscriber((update) => void (wake = update));
    // This is `$effect.pre`, for code without the compiler.
    run(() => {
      if (!isMounted) return trackMount();
      const input = readInput();
      untrack(() => apply(input));
    });
    onMount(() => {
      unwatch();
      isMounted = true;
      wake();
      const release = retain();
      return () => {
        isMounted = false;
        release();
        void watchIfOrphaned();
      };
    });
  }

  function createGetter<Value>(pick: (state: State) => Value): () => Value {
    const track = createSubscriber((update) => {
      const release = retain();
      const own = { pick, update, value: pick(binding.observer.getSnapshot()) };
      watched.add(own);
      return () => {
        watched.delete(own);
        release();
      };
    });
    return () => {
      track();
      // The selector runs here too, or an effect could see a new id beside the last one's data.
      const { getState } = preview(readOptions(options), appliedSelect);
      return pick(getState(!userCount && !isInBrowser()));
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
