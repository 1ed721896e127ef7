import { dehydrate, Headgate, hydrate } from "headgate";
import { describe } from "./data";
import { knowsItsUser, pickResource, takeFromServer } from "./pushes";
import { RESOURCES, selectorOf, type Resource } from "./resources";
import type { Dice } from "./schedule";
import type { Body } from "./server";
import type { Site, World } from "./world";

/** A server render for one site. Its reads have been carried out, and may still be on their way. */
export interface Render {
  user: string;
  reads: [Resource, Body][];
  /** What it wrote, once they had arrived. */
  state?: string;
  wasHydrated?: boolean;
}

/** The reads arrive, and the fork writes them out by its own machine's clock. */
function finishRender(world: World, render: Render) {
  const { platform, setup } = world;
  platform.epoch += setup.skew;
  const fork = new Headgate("https://api.example.com/v1").fork({
    ...(setup.identity === "scope" && { scope: render.user }),
  });
  for (const [resource, body] of render.reads) fork.setData(selectorOf(resource), body);
  render.state = dehydrate(fork);
  void fork.dispose();
  platform.epoch -= setup.skew;
}

/** A slow render writes its state only when it is hydrated, and so looks newer than it is. */
export function startRender(world: World, site: Site, dice: Dice, isSlow = dice.oneIn(2)) {
  const reads: Render["reads"] = [
    ...new Set([pickResource(world, site, dice), dice.pick(RESOURCES)]),
  ].map((resource) => [resource, takeFromServer(world, site, resource, "render")]);
  const render = { user: site.identity.user, reads };
  world.log?.(
    `a server renders ${reads.map(([, body]) => describe(body))} for ${site.name}${isSlow ? ", slowly" : ""}`,
  );
  site.renders.push(render);
  if (!isSlow) finishRender(world, render);
}

export function hydrateRender(world: World, site: Site, dice: Dice) {
  if (!site.renders.length) startRender(world, site, dice);
  const render = dice.pick(site.renders);
  if (!knowsItsUser(world, site)) return;
  // Without a scope, state does not say whose it is, and only a reset can tell the client.
  if (world.setup.identity === "credentials" && render.user !== site.identity.user) return;
  if (!render.state) finishRender(world, render);
  world.log?.(`${site.name} hydrates ${render.reads.map(([, body]) => describe(body))}`);
  if (render.wasHydrated) world.reach("state was hydrated twice");
  render.wasHydrated = true;
  for (const [{ patterns }, { serial }] of render.reads) {
    world.attempts[serial - 1]!.signOutsAtAnswer = site.identity.signOuts;
    if (serial <= site.identity.signedOutAfter) world.reach("state was hydrated after a reset");
    if (patterns.some((pattern) => serial <= site.heard[pattern]!)) {
      world.reach("state was hydrated after an invalidation");
    }
  }
  // Parsed, it is a new object each time, which the client cannot know by sight.
  hydrate(site.client, dice.oneIn(2) ? JSON.parse(render.state!) : render.state);
}
