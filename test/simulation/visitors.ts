import { AsyncLocalStorage } from "node:async_hooks";
import type { Site, World } from "./world";

/** Whose request the running code serves. It is enabled only while a schedule has visitors. */
export const visitors = new AsyncLocalStorage<Site | undefined>();

/** Runs `work` in the async context of `site`, if this schedule tells its sites apart by that. */
export const asVisitor = <Value>(world: World, site: Site | undefined, work: () => Value) =>
  world.setup.visitors ? visitors.run(site, work) : work();

/** Checks that `what`, which is running now, has the context of `site`. */
export function checkContext(world: World, site: Site, what: string) {
  if (!world.setup.visitors || visitors.getStore() === site) return;
  world.log?.(`    ${what} of ${site.name} runs as ${visitors.getStore()?.name ?? "nobody"}`);
  world.fail(4, `${what} ran in another visitor's context`);
}

/** Whether the two sites use the same entries of one store. */
export const isSameStore = (first: Site, second: Site) =>
  first.client === second.client && first.identity === second.identity;

/** A shared client without a scope shows whoever it saw last, so only its calls can be checked. */
export const hasViews = ({ setup }: World) =>
  setup.visitors !== "shared" || setup.identity === "scope";
