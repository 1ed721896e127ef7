import type { AnyClient } from "headgate";

/* eslint-disable @typescript-eslint/no-explicit-any -- one harness serves every hook */
export type Loose = any;

/** One component, as the harness asks a framework for it. */
export interface Blueprint {
  /** A hook or an inject function. */
  hook: Loose;
  client: AnyClient;
  provided: AnyClient | undefined;
  strict: boolean;
  /** How many components to mount side by side. */
  copies: number;
  props: object;
  selector: (api: Loose, props: Loose) => unknown;
  options: (props: Loose) => object | undefined;
  /** Called in each render with what the hook returned. Returns the text to show. */
  draw: (returned: Loose) => string;
}

/** What the harness needs of a framework. */
export interface Driver {
  /** `createUse` or `createInject`. */
  prefix: string;
  /** The adapter's entry, then each of its files. */
  modules: (() => Promise<Loose>)[];
  mount(blueprint: Blueprint): {
    setProps(props: object): void;
    unmount(): void;
  };
  /** The value of a signal, a ref or a `current`. Anything else is given back. */
  unwrap(value: Loose): Loose;
  /** A deeply reactive proxy, where the framework has them. */
  reactive?<Value extends object>(value: Value): Loose;
  /** Finishes the rendering that the framework has scheduled. */
  flush(): void;
  cleanUp(): void;
}
