import type { AnyClient } from "headgate";
import { check } from "headgate/kit";
import {
  computed,
  getCurrentInstance,
  getCurrentScope,
  onActivated,
  onDeactivated,
  onMounted,
  onScopeDispose,
  onServerPrefetch,
  shallowRef,
  toValue,
  triggerRef,
  version,
  type ComponentInternalInstance,
} from "vue";
import {
  bindToSignals,
  createOwnerReader,
  requireSync,
  type ObserverDefinition,
  type SignalFramework,
} from "../core/internal";
import { currentClient, isServer } from "./client";
import { toComputed, untracked, watchAfterRender } from "./reactivity";

/** npm does not refuse these, since their apps may use the core alone. */
const OLD_VERSION = /^3\.[0-4]\./;
const NO_FORK =
  "Headgate: awaiting a read on a server needs a fork, since all visitors share any other client. Call provideClient(client.fork(), app) for each request, and the composable in setup.";

/** For each component of a server render: resolves when its reads so far have loaded. */
const serverLoads = /* @__PURE__ */ new WeakMap<object, () => Promise<void>>();

const readOwner = /* @__PURE__ */ createOwnerReader({
  untracked,
  keepCurrent: (work) => toComputed(() => [work()]),
});

/** Whether a `KeepAlive` has put away the component, or one above it. */
function isHidden(instance: ComponentInternalInstance | null): boolean {
  return !!instance && (instance.isDeactivated || isHidden(instance.parent));
}

/** The options as they are now, reading whatever refs they hold. */
export function readOptions(options: unknown): object {
  const given: { enabled?: unknown } = {
    ...requireSync(toValue(options), "the options function")!,
  };
  return "enabled" in given ? { ...given, enabled: toValue(given.enabled) } : given;
}

/** Binds an observer to the current effect scope. `load` resolves once there is something to show. */
export function bindObserver<State>(
  definition: ObserverDefinition<State>,
  moduleClient: AnyClient,
  selector: unknown,
  options: unknown,
): { state(): State; actions: object; load(): Promise<void> } {
  check(!OLD_VERSION.test(version), "the version of Vue", "3.5 or later");
  const client = currentClient(moduleClient);
  const instance = getCurrentInstance();
  const scope = getCurrentScope();
  // A store that is made during a component's setup has a scope of its own, and serves others too.
  const owner =
    scope && scope === (instance as { scope?: unknown } | null)?.scope ? instance : null;
  const isOnServer = isServer();
  // A component has its element before it is mounted only while it hydrates.
  const isServerRender = shallowRef(isOnServer || (!!instance?.vnode.el && !instance.isMounted));
  const changes = shallowRef();
  /** What a server has awaited. It stands in for a failure, which does not outlast the subscription. */
  const awaited = shallowRef<State>();
  const waiters: (() => void)[] = [];
  // An async setup goes on after its component has gone.
  let isDisposed = scope?.active === false;

  const wake = (): void => waiters.splice(0).forEach((resolve) => resolve());
  const framework: SignalFramework = {
    computed: toComputed,
    untracked,
    runOutside: untracked,
    readOwner,
    readOptions: () => readOptions(options),
    trackState: () => changes.value,
    triggerState: () => triggerRef(changes),
    onChange: wake,
    isServerRender: () => isServerRender.value,
  };
  const binding = bindToSignals(definition, client, selector, framework, false);

  function state(): State {
    const current = binding.state();
    return awaited.value && definition.isPending?.(current) ? awaited.value : current;
  }

  async function waitWhile(test: ((state: State) => boolean) | undefined): Promise<void> {
    const mustWait = (): boolean => !isDisposed && !!test?.(untracked(state));
    while (mustWait()) {
      binding.setActive(true);
      // Starting may have answered it.
      if (mustWait()) await new Promise<void>((resolve) => waiters.push(resolve));
    }
  }

  function start(): void {
    isServerRender.value = false;
    binding.setActive(!isDisposed && !isHidden(owner));
  }

  /** A server stops no scope, so it subscribes only for as long as a read loads. */
  async function loadOnServer(keepsOutcome: boolean): Promise<void> {
    await waitWhile(definition.isPending);
    if (keepsOutcome) awaited.value = untracked(state);
    binding.setActive(false);
    // The observer stops a microtask later.
    await Promise.resolve().then(framework.triggerState);
  }

  async function load(): Promise<void> {
    if (isOnServer && !client.host.forked) throw new Error(NO_FORK);
    if (isOnServer) return loadOnServer(true);
    start();
    await waitWhile(definition.isLoading);
    if (isHidden(owner)) binding.setActive(false);
  }

  if (!isOnServer) {
    // After the render, which may hide this page: it must not load for the route that replaces it.
    watchAfterRender(binding.input, binding.flush);
    if (isServerRender.value) onMounted(start, instance);
    else start();
    onScopeDispose(() => {
      isDisposed = true;
      binding.setActive(false);
      wake();
    }, true);
    if (owner) {
      onDeactivated(() => binding.setActive(false));
      onActivated(start);
    }
  } else if (instance && client.host.forked && definition.isLoading) {
    const loadEarlier = serverLoads.get(instance);
    let loading: Promise<void> | undefined;
    // Again after the component's earlier reads, whose data its selector may need.
    const loadAll = (): Promise<void> =>
      (loading ??= Promise.all([waitWhile(definition.isPending), loadEarlier?.()]).then(() =>
        loadOnServer(false),
      ));
    serverLoads.set(instance, loadAll);
    onServerPrefetch(loadAll);
  }
  return { state, actions: binding.actions, load };
}

/**
 * Adds a `then` to `result`, which gives a `copy` without it. It is hidden, so that a spread does not
 * make its object a promise.
 */
export function toSuspensible(
  result: object,
  copy: () => object,
  load: () => Promise<void>,
): never {
  const then: PromiseLike<object>["then"] = (...callbacks) =>
    load()
      .then(copy)
      .then(...callbacks);
  return Object.defineProperty(result, "then", { value: then }) as never;
}

/** Binds an observer, and returns a ref for each of its fields, and its actions. */
export function useObserver<State>(
  definition: ObserverDefinition<State>,
  client: AnyClient,
  selector: unknown,
  options: unknown,
): never {
  const { state, actions, load } = bindObserver(definition, client, selector, options);
  const result: Record<string, unknown> = { ...actions };
  for (const field of definition.fields) result[field] = computed(() => state()[field]);
  return definition.isLoading
    ? toSuspensible(result, () => ({ ...result }), load)
    : (result as never);
}
