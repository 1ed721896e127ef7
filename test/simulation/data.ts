import type { Body } from "./server";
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
  for (const site of world.has("sync") ? world.sites : [origin]) site.floors = raise(site.floors);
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

/** Checks data that is on show at this moment, in an observer or from `peek`. */
export function checkShown(world: World, site: Site, who: string, body: Body, resource?: string) {
  const { identity } = site;
  if (world.isResetting) return;
  const users = world.setup.identity === "credentials" ? site.seen : [identity.user];
  checkBody(world, who, body, resource, users);
  if (body.serial <= identity.signedOutAfter)
    world.fail(4, `${who} shows data from before a reset`);
  for (const id of body.edits ?? []) {
    const write = world.calls[id]!;
    world.reach("an optimistic edit was on show");
    if (write.failed) world.fail(3, `${who} shows the edit of a failed write`);
    const isOwn = world.setup.identity === "credentials" || write.user === body.user;
    if (write.site !== site || write.signOuts < identity.signOuts || !isOwn) {
      world.fail(4, `${who} shows another session's edit`);
    }
  }
}

export const describe = (body: Body | undefined) =>
  body
    ? `#${body.serial} ${body.user}/${body.resource}${body.edits ? ` +${body.edits}` : ""}`
    : "nothing";
