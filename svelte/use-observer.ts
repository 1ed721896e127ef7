import type { AnyClient } from "headgate";
import { onMount, untrack } from "svelte";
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
import type { Current } from "./types";

/** An observer that runs while its component is mounted, or an effect reads one of its getters. */
interface BoundObserver<State> {
  readonly actions: object;
  /** A reactive getter for one part of the state. */
  createGetter<Value>(pick: (state: State) => Value): () => Value;
}

/** A getter that effects read, and its value when they were last told. */
interface Watched<State> {
  readonly pick: (state: State) => unknown;
  readonly update: () => void;
  value: unknown;
}

/** Calls `onRead` with what `read` gives, now and when the state behind that changes. Without the compiler, `toStore` is the way to an effect. */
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
  let stops: (() => void)[] = [];
  let isFlushDue = false;

  const binding: Binding<State> = new Binding(definition, client, {
    takeCommittedInput: () => untrack(readInput),
    runUpdate: untrack,
    runAction: untrack,
  });

  function readInput(): { selector: unknown; options: object } {
    readOwner(client, selector);
    const input = { selector, options: readOptions(options) };
    binding.preview(input);
    return input;
  }

  /** It runs the selector, so whoever reads a field follows the input at once, before the observer does. */
  function readState(): State {
    readOwner(client, selector);
    const input = { selector, options: withNewSelect(readOptions(options)) };
    return binding.preview(input)(!userCount && !isInBrowser());
  }

  function onChange(): void {
    // Untracked, since Svelte refuses changes during a derived value, and a read may find a new user.
    untrack(() => {
      const state = binding.observer.getSnapshot();
      for (const each of watched) {
        const before = each.value;
        each.value = each.pick(state);
        if (!Object.is(before, each.value)) each.update();
      }
    });
  }

  /** The observer must learn what shows, or it would take a change back for no change. */
  function flushSoon(): void {
    if (isFlushDue) return;
    isFlushDue = true;
    queueMicrotask(() => {
      isFlushDue = false;
      if (userCount) binding.flush();
    });
  }

  function retain(): () => void {
    if (!userCount++) {
      const stopFollowing = watch(readInput, (input) =>
        binding.observer.update(input.selector, input.options),
      );
      stops = [stopFollowing, binding.observer.subscribe(onChange)];
    }
    return () => {
      if (!--userCount) for (const stop of stops.splice(0)) stop();
    };
  }

  function createGetter<Value>(pick: (state: State) => Value): () => Value {
    let own: Watched<State> | undefined;
    const track = createSubscriber((update) => {
      const release = retain();
      own = { pick, update, value: pick(binding.observer.getSnapshot()) };
      watched.add(own);
      return () => {
        watched.delete(own!);
        own = undefined;
        release();
      };
    });
    return () => {
      track();
      const value = pick(readState());
      if (own && !Object.is(own.value, value)) flushSoon();
      return value;
    };
  }

  if (isInComponent()) onMount(retain);
  return { actions: binding.actions, createGetter };
}

/** One part of the state, as `current`. */
export function toCurrent<State, Value>(
  { createGetter }: BoundObserver<State>,
  pick: (state: State) => Value,
): Current<Value> {
  const get = createGetter(pick);
  return {
    get current() {
      return get();
    },
  };
}

/** Binds an observer, and returns a getter for each of its fields, and its actions. */
export function useObserver<State>(
  definition: ObserverDefinition<State>,
  client: AnyClient,
  selector: unknown,
  options: unknown,
): never {
  const { actions, createGetter } = bindObserver(definition, client, selector, options);
  const result = { ...actions };
  for (const field of definition.fields) {
    const get = createGetter((state) => state[field]);
    Object.defineProperty(result, field, { get, enumerable: true });
  }
  return result as never;
}
