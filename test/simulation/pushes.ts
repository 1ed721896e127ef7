import { describe } from "./data";
import { RESOURCES, selectorOf, type Resource } from "./resources";
import type { Dice } from "./schedule";
import type { Body } from "./server";
import { hasViews, isSameStore } from "./visitors";
import type { Site, World } from "./world";

/** Whether data that `site` is handed now goes under its present user. */
export function knowsItsUser(world: World, { identity, knownAt }: Site) {
  if (!hasViews(world)) return false;
  // Without a scope, it goes under the credentials last seen.
  return world.setup.identity !== "credentials" || knownAt === identity.changes + identity.signOuts;
}

/** The server's present data, which reaches `site` by some other way than `fetch`. */
export function takeFromServer(
  world: World,
  site: Site,
  resource: Resource,
  origin: Body["origin"],
) {
  const exchange = world.server.handOut(site.identity.user, resource.name, origin);
  world.attempts.push({
    exchange,
    site,
    sentAt: world.platform.now,
    floorsAtAnswer: new Map(),
    signOutsAtAnswer: site.identity.signOuts,
  });
  return exchange.body!;
}

/** A resource to push or render. Races need one that `site` is loading or showing. */
export function pickResource(world: World, site: Site, dice: Dice) {
  const isOpen = ({ name }: Resource) =>
    [...world.server.open].some(({ resource }) => resource === name);
  const shown = RESOURCES.filter(({ name }) =>
    world.readers.some((reader) => reader.site === site && reader.wants(name)),
  );
  const among = dice.pick([shown.filter(isOpen), shown, RESOURCES]);
  return dice.pick(among.length ? among : RESOURCES);
}

/** The server changes, and then tells the client, with the whole of the data or with a patch. */
export function push(world: World, site: Site, dice: Dice, isPatch: boolean) {
  if (!knowsItsUser(world, site)) return;
  const { server } = world;
  const resource = pickResource(world, site, dice);
  const loading = [...server.open].filter(
    ({ method, resource: name }) => method === "GET" && name === resource.name,
  );
  // Their answers then lack the change.
  if (dice.oneIn(2)) for (const exchange of loading) exchange.serve();
  const version = server.change(site.identity.user, resource.name);
  const readers = world.readers.filter((reader) => isSameStore(reader.site, site));
  const expectChange = () => readers.forEach((reader) => reader.expect?.(resource, version));
  if (loading.length) world.reach(`${isPatch ? "an updater" : "setData"} met a read in flight`);

  if (!isPatch) {
    const body = takeFromServer(world, site, resource, "push");
    world.log?.(`${site.name} sets ${describe(body)}`);
    expectChange();
    return site.client.setData(selectorOf(resource), body);
  }

  const guess = dice.oneIn(2) ? takeFromServer(world, site, resource, "guess") : undefined;
  let runs = 0;
  site.client.setData(selectorOf(resource), (stored: Body | undefined) => {
    if (runs++) world.fail(6, "an updater ran twice");
    if (stored?.edits) world.fail(3, "an updater was given an optimistic edit");
    if (stored && stored.user !== site.identity.user) {
      world.fail(4, "an updater was given another user's data");
    }
    world.log?.(`${site.name} patches ${resource.name} with v${version}, on ${describe(stored)}`);
    const body = stored ?? guess;
    if (!body) return;
    if (!stored) world.reach("an updater filled an empty entry");
    expectChange();
    return { ...body, patches: [...(body.patches ?? []), version] };
  });
  if (!runs) world.fail(6, "an updater never ran");
}
