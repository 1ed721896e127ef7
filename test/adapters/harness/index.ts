import type { AnyClient } from "headgate";
import { setImmediate as nextTask } from "node:timers/promises";
import { afterEach, beforeEach, expect, inject, vi, type MockInstance } from "vitest";
import type { Loose } from "./driver";

export { createNetwork, json, setUp, shuffled } from "../../support/api";

const DRIVERS = {
  react: () => import("./react"),
  angular: () => import("./angular"),
  vue: () => import("./vue"),
  svelte: () => import("./svelte"),
};

export const framework = /^[a-z]+/.exec(inject("adapter"))![0] as keyof typeof DRIVERS;
const { driver } = await DRIVERS[framework]();

/** The framework's entry, such as `headgate/react`. */
export const adapter = await driver.modules[0]!();

/** A deeply reactive proxy, in Vue and Svelte. */
export const reactive = driver.reactive!;

let logged: MockInstance[];

beforeEach(() => {
  logged = [vi.spyOn(console, "error"), vi.spyOn(console, "warn")];
});

afterEach(async () => {
  driver.cleanUp();
  await Promise.resolve();
  vi.useRealTimers();
  const unexpected = logged.flatMap((spy) => (spy.getMockImplementation() ? [] : spy.mock.calls));
  vi.restoreAllMocks();
  expect(unexpected, "what was logged").toEqual([]);
});

/** Lets `milliseconds` of fake time pass, then whatever can finish and render do so. */
export async function elapse(milliseconds = 0) {
  for (const step of [milliseconds, 0, 0]) {
    if (vi.isFakeTimers()) await vi.advanceTimersByTimeAsync(step);
    await nextTask();
    driver.flush();
  }
}

/** Under real timers, waits until `assertion` stops throwing. */
export function until(assertion: () => unknown) {
  return vi.waitFor(assertion, { timeout: 15_000, interval: 5 });
}

async function findHook(name: string, client: AnyClient) {
  for (const load of driver.modules) {
    const module = await load();
    if (driver.prefix + name in module) return module[driver.prefix + name](client);
  }
  throw new Error(`No file of ${framework}/ exports ${driver.prefix}${name}`);
}

const valueOf = driver.unwrap;
const isAction = (value: unknown) => typeof valueOf(value) === "function";

/** The state fields of what a hook returned, as plain values. */
function frameOf(returned: Loose, fields?: string[]): Loose {
  const state = valueOf(returned);
  if (Array.isArray(state)) return state.map((item) => frameOf(item, fields));
  const names = fields ?? Object.keys(state).filter((name) => !isAction(state[name]));
  return Object.fromEntries(names.map((name) => [name, valueOf(state[name])]));
}

export interface MountSettings<Props> {
  props?: Props;
  /** The hook's options, or a function of the props that makes them. */
  options?: Record<string, unknown> | ((props: Props) => object);
  /** The fields that the component reads. Default: all. */
  fields?: string[];
  /** A client to provide in place of the module-level one. */
  provided?: AnyClient;
  /** How many equal components to mount. Their frames share one list. Default 1. */
  copies?: number;
  /** Under React, wraps the component in StrictMode, which renders each frame twice. */
  strict?: boolean;
}

/** Mounts a real component that calls `use<name>`, `inject<name>` or a given hook, and lets it settle. */
export async function mount<Props extends object = Loose>(
  name: string | ((selector: Loose, options: Loose) => unknown),
  client: AnyClient,
  selector: (api: Loose, props: Props) => unknown,
  { props, options, fields, provided, copies = 1, strict = false }: MountSettings<Props> = {},
) {
  const frames: Loose[] = [];
  let latest: Loose;
  let current = props ?? {};
  const mounted = driver.mount({
    hook: typeof name === "string" ? await findHook(name, client) : name,
    client,
    provided,
    strict,
    copies,
    props: current,
    selector,
    options: (own) => (typeof options === "function" ? options(own) : options),
    draw(returned) {
      latest = returned;
      return `frame ${frames.push(frameOf(returned, fields))}`;
    },
  });
  await elapse();
  return {
    /** The fields of each render so far, oldest first. */
    frames,
    /** The last frame: what the user sees. */
    get state() {
      return frames.at(-1);
    },
    /** What the hook last returned, for calling its actions. */
    get actions() {
      return valueOf(latest);
    },
    /** Lays `changes` over the props, and lets the component settle. */
    async setProps(changes: Partial<Props>) {
      mounted.setProps((current = { ...current, ...changes }));
      await elapse();
    },
    async unmount() {
      mounted.unmount();
      await elapse();
    },
  };
}
