import type { Shown } from "./app";

/** What the client has been told. Numbers are counts of requests sent, as elsewhere in the model. */
export interface Facts {
  user: string;
  /** Counts changes of user, and resets. */
  era: number;
  resetAfter: number;
  /** By family of resources. */
  invalidatedAfter: Record<string, number>;
  /** The changes that were pushed in this era. */
  pushes: { resource: string; version: number }[];
}

/** Makes the checks of what is on screen. Each returns what is wrong, if anything. */
export function watchScreen(facts: Facts) {
  const newest = new Map<string, { resource: string; era: number; serial: number }>();

  function checkShown({ component, resource, body, isPrevious }: Shown) {
    const before = newest.get(component);
    const isSamePlace = before?.resource === resource && before.era === facts.era;
    if (!isSamePlace) newest.delete(component);
    if (!body) return;
    if (body.user !== facts.user) return "guarantee 4: a frame shows another user's data";
    if (body.serial <= facts.resetAfter)
      return "guarantee 4: a frame shows data from before a reset";
    if (isPrevious) return;
    if (body.resource !== resource) return "guarantee 3: a frame shows another key's data";
    if (isSamePlace && body.serial < before.serial) return "guarantee 3: a frame went backwards";
    newest.set(component, { resource, era: facts.era, serial: body.serial });
  }

  function checkRested({ resource, body, isPrevious, fetching, failed }: Shown) {
    if (fetching) return "guarantee 6: a component never stops fetching";
    if (failed) return;
    if (!body || isPrevious) return "guarantee 2: a component ends without data";
    if (body.serial <= facts.invalidatedAfter[resource.split(" ")[0]!]!) {
      return "guarantee 2: a component ends on invalidated data";
    }
    const lacks = (version: number) => body.version < version && !body.patches?.includes(version);
    if (facts.pushes.some((push) => push.resource === resource && lacks(push.version))) {
      return "guarantee 2: a component ends without a push";
    }
  }

  return {
    checkFrame: (frame: Shown[]) => frame.map(checkShown).find(Boolean),
    checkRest: (frame: Shown[]) => frame.map(checkRested).find(Boolean),
  };
}
