import { dehydrate, Headgate, hydrate } from "headgate";
import { describe } from "./copies";
import { dataOf, selectorOf, type Resource } from "./resources";
import type { Tab, World } from "./world";

/** A server render, which may be hydrated much later. */
export interface Render {
  user: string;
  state: string;
  resources: Resource[];
}

export function render(world: World, resources: Resource[]): void {
  const { database } = world;
  if (!database) return;
  const fork = new Headgate("https://api.example.com/v1").fork({ scope: database.user });
  for (const resource of resources) {
    const data = dataOf(database, resource, 0);
    if (!data) continue;
    world.log?.(`a server renders ${describe(resource, data)}`);
    fork.setData(selectorOf(resource), data);
  }
  world.renders.push({ user: database.user, state: dehydrate(fork), resources });
  void fork.dispose();
}

export function hydrateRender(world: World, tab: Tab, { user, state, resources }: Render): void {
  world.log?.(`${tab.name} hydrates a render for ${user}`);
  if (tab.knowledge.told.size) world.reach("a render came after a push");
  tab.hasHydrated = true;
  for (const resource of resources) tab.used.add(resource);
  hydrate(tab.client, state);
}
