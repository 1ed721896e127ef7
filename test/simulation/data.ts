import type { Body } from "./server";
import { isSameStore } from "./visitors";
import type { Floors, Site, World } from "./world";

/** The last serial that is stale for a read which `patterns` reach. */
export function floorOf(floors: Floors | undefined, patterns: readonly string[]) {
  let floor = 0;
  for (const pattern of patterns) floor = Math.max(floor, floors?.[pattern] ?? 0);
  return floor;
}

/** Records that `origin` has invalidated the requests up to `serial`. */
export function invalidate(world: World, origin: Site, patterns: string[], serial: number) {
  // Floors are replaced and never changed, so that a call can keep those of its start.
  const raise = (floors: Floors) => {
    const raised = { ...floors };
    for (const pattern of patterns) raised[pattern] = Math.max(raised[pattern] ?? 0, serial);
    return raised;
  };
  world.floors = raise(world.floors);
  for (const site of world.has("sync") ? world.sites : [origin]) {
    site.floors = raise(site.floors);
    // What a closing tab says may come before the next one has opened.
    if (!origin.closed) site.heard = raise(site.heard);
  }
}

/** Checks that `body` is the server's answer about `resource` to one of `users`. */
export function checkBody(
  world: World,
  who: string,
  body: Body,
  resource: string | undefined,
  users: Iterable<string>,
) {
  if (resource !== undefined && body.resource !== resource) {
    world.fail(3, `${who} got another key's response`);
  }
  if (![...users].includes(body.user)) world.fail(4, `${who} got another user's response`);
  if ("polluted" in body) world.fail(10, "a response reached a prototype");
}

/** Whether `body` was hydrated since the last reset. Nothing in it can say that it is from before. */
export const isLateRender = (world: World, site: Site, body: Body) =>
  body.origin === "render" &&
  world.setup.identity === "scope" &&
  world.attempts[body.serial - 1]!.signOutsAtAnswer === site.identity.signOuts;

/** Checks data that counts as fresh. */
export function checkFresh(world: World, site: Site, who: string, body: Body) {
  if (world.isResetting) return;
  if (body.origin === "guess") world.fail(2, `${who} has an updater's guess as fresh`);
  if (body.serial <= site.identity.signedOutAfter) {
    world.fail(4, `${who} has state from before a reset as fresh`);
  }
}

/** Checks data that came out of the store. */
export function checkStored(world: World, who: string, { serial }: Body) {
  const { exchange, request } = world.attempts[serial - 1]!;
  if (exchange.noStore) world.fail(4, `${who} got a no-store response from the store`);
  // A batch has the options of its first member, and each member decides for itself.
  if (request?.options.store === false && !request.members) {
    world.fail(4, `${who} got a response that was not to be kept`);
  }
}

/** Checks data that is on show at this moment, in an observer or from `peek`. */
export function checkShown(world: World, site: Site, who: string, body: Body, resource?: string) {
  const { identity } = site;
  if (world.isResetting) return;
  const users = world.setup.identity === "credentials" ? site.seen : [identity.user];
  checkBody(world, who, body, resource, users);
  if (body.serial <= identity.signedOutAfter && !isLateRender(world, site, body))
    world.fail(4, `${who} shows data from before a reset`);
  for (const id of body.edits ?? []) {
    const write = world.calls[id]!;
    world.reach("an optimistic edit was on show");
    if (write.failed) world.fail(3, `${who} shows the edit of a failed write`);
    const isOwn = world.setup.identity === "credentials" || write.user === body.user;
    if (!isSameStore(write.site, site) || write.signOuts < identity.signOuts || !isOwn) {
      world.fail(4, `${who} shows another session's edit`);
    }
  }
}

export const describe = (body: Body | undefined) =>
  body
    ? `#${body.serial} ${body.user}/${body.resource}${body.origin ? ` (${body.origin})` : ""}${body.patches ? ` v${body.patches}` : ""}${body.edits ? ` +${body.edits}` : ""}`
    : "nothing";
