import type { Hono } from "hono";

/** The default export of `test/docs/pages/<page>.ts`. */
export interface PageSetup {
  /** Default: `"dom"` if the page has a component or imports a framework, else `"node"`. */
  environment?: "node" | "dom";
  /** Runs on a fake clock that jumps to the next timer whenever the example waits. */
  fakeTimers?: boolean;
  /** Adds routes, which win over the default ones. Called afresh for each example. */
  routes?(api: Hono): void;
  /** Further origins that the routes answer for, such as `"https://api.github.com"`. */
  origins?: string[];
  /** Providers for Angular's `TestBed`. */
  providers?(): unknown[] | Promise<unknown[]>;
  /** Runs before each example. Globals stubbed with `vi.stubGlobal` are restored after it. */
  before?(): unknown;
  /** Runs after each example, while its components are still mounted. */
  after?(example: { name?: string; code: string; exports: Record<string, unknown> }): unknown;
}
