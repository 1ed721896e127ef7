import { observePages, observeRead, type RequestError } from "headgate";
import { begin, follow, readOptions } from "./calls";
import { checkFresh, checkShown, describe, floorOf } from "./data";
import { PAGES, RESOURCES, selectorOf, THROTTLE, type Resource } from "./resources";
import type { Dice } from "./schedule";
import type { Body } from "./server";
import { PLANTED } from "./sites";
import { asVisitor, checkContext, isSameStore } from "./visitors";
import type { Reader, Site, World } from "./world";

function watchOptions(world: World, dice: Dice) {
  return {
    ...(dice.oneIn(3) && world.has("polling") && { pollingInterval: 150 }),
    ...(dice.oneIn(2) && world.has("debounce") && { debounce: 10 }),
  };
}

function checkError(
  world: World,
  site: Site,
  who: string,
  error?: RequestError<Body>,
  resource?: string,
) {
  if (error?.kind === "http") checkShown(world, site, who, error.body!, resource);
  if (error?.kind === "aborted") world.fail(5, `${who} shows an abort as an error`);
}

/** Whether `site` can tell which of two requests was sent first. Between tabs, only the wall clock says. */
function isOrdered(world: World, site: Site, ...serials: [number, number]) {
  const [first, second] = serials.map((serial) => world.attempts[serial - 1]!);
  if (isSameStore(first!.site, site) && isSameStore(second!.site, site)) return true;
  return first!.sentAt !== second!.sentAt && !world.wasClockSetBack;
}

/** Checks where an observer has ended. `bodies` are what it shows, one for each page. */
function checkEnd(
  world: World,
  reader: Reader,
  who: string,
  { fetching, error }: { fetching: boolean; error?: RequestError },
  bodies: Body[],
  patterns: string[],
  healed: boolean,
) {
  const { site } = reader;
  if (fetching) world.fail(6, `${who} never stops fetching`);
  if (error?.kind === "refused" && error.reason === "throttled" && !reader.excused) {
    world.fail(2, `${who} was held back by the throttle, and never fetched`);
  }
  if (!healed && (error || reader.excused)) return;
  if (error || !bodies.length) world.fail(2, `${who} ends without data`);
  for (const body of bodies) {
    if (body.serial <= floorOf(site.floors, patterns))
      world.fail(2, `${who} ends on invalidated data`);
    if (body.origin === "guess") world.fail(2, `${who} ends on an updater's guess`);
    if (!healed) continue;
    if (body.user !== site.identity.user) world.fail(4, `${who} ends on another user's data`);
    if (body.edits) world.fail(2, `${who} ends on an optimistic edit`);
    if (body.version !== world.server.versionOf(body.user, body.resource)) {
      world.fail(2, `${who} ends behind the server`);
    }
  }
}

/** Follows the serials that one place on the screen shows, which must never fall. */
function watchOrder(world: World, site: Site, who: string) {
  let newest = { serial: 0, era: NaN, user: "", isGuarded: false };
  /** `mayBeStale` is false once the reader has come to rest, and while it calls its data fresh. */
  return ({ serial, origin, user }: Body, patterns: string[], mayBeStale: boolean) => {
    if (origin === "guess") return;
    // Other credentials have entries of their own, which are not ordered against these.
    const isUnsure = site.seen.size > 1 && world.setup.identity === "credentials";
    const era = isUnsure ? NaN : site.identity.changes;
    // Tabs get a new scope one after another, so the last user's data may show early in an era.
    const hasFallen = era === newest.era && user === newest.user && serial < newest.serial;
    // Only two clocks can order a render against a plain read, so it may win, but as stale.
    if (origin === "render") {
      const isWiped = newest.serial <= Math.max(site.heard.reset ?? 0, world.clearedAfter);
      if (hasFallen && !isWiped && (newest.isGuarded || !mayBeStale)) {
        world.fail(3, `${who} went back to hydrated state`);
      }
      return;
    }
    if (hasFallen && isOrdered(world, site, serial, newest.serial))
      world.fail(3, `${who} went backwards`);
    if (serial === newest.serial && era === newest.era) return;
    const floor = floorOf(site.heard, [...patterns, "write", "reset", "clear"]);
    newest = { serial, era, user, isGuarded: origin === "push" || (floor > 0 && serial > floor) };
  };
}

/** Mounts `observer`, so that every notification is checked. `onMount` runs before each mount. */
export function attach(
  world: World,
  given: Omit<Reader, "mount" | "unmount">,
  observer: { subscribe(listener: () => void): () => void },
  onMount: () => void,
) {
  let stops: (() => void)[] = [];
  let isSubscribing = false;

  function listen() {
    if (world.violation || !world.readers.includes(reader)) return;
    checkContext(world, reader.site, "a listener");
    reader.check();
    const { nestedStep } = world;
    if (!nestedStep || world.isResetting || isSubscribing) return;
    world.nestedStep = undefined;
    world.reach("a listener acted on the client");
    world.log?.(`within a listener of ${reader.name}:`);
    nestedStep();
  }

  function explode() {
    throw PLANTED;
  }

  const { check } = given;
  const reader: Reader = Object.assign(given, {
    check: () => asVisitor(world, given.site, check),
    mount() {
      onMount();
      world.parked = world.parked.filter((other) => other !== reader);
      world.readers.push(reader);
      isSubscribing = true;
      stops = (world.has("faulty") ? [explode, listen] : [listen]).map(observer.subscribe);
      isSubscribing = false;
      // Another reader's listener may have unmounted this one before it had a way to unsubscribe.
      if (!world.readers.includes(reader)) for (const stop of stops) stop();
    },
    unmount() {
      if (reader.isFetching()) world.reach("an observer left during its load");
      world.readers = world.readers.filter((other) => other !== reader);
      world.parked.push(reader);
      reader.site.unmountedAt = world.platform.now;
      for (const stop of stops) stop();
    },
  });
  reader.mount();
}

export function mountRead(world: World, site: Site, dice: Dice) {
  const who = "a reader";
  const name = `${site.name} reader ${world.mounts++}`;
  let resource = dice.pick(RESOURCES);
  const { options: common, extraPatterns } = readOptions(world, resource, dice);
  const options = {
    ...common,
    ...watchOptions(world, dice),
    ...(dice.oneIn(4) && { keepPreviousData: true }),
  };
  const optionsNow = () => ({
    ...options,
    throttle: resource.throttled && world.has("throttle") ? THROTTLE : undefined,
    context: { site },
  });
  const patterns = () => [...resource.patterns, ...extraPatterns];
  world.log?.(`${name} mounts on ${resource.name} ${JSON.stringify(options)}`);
  const observer = observeRead(site.client, selectorOf(resource), optionsNow());
  let checkOrder = watchOrder(world, site, who);
  let logged: unknown;
  /** The changes that were pushed while it was mounted on this key, for these credentials. */
  let pushed: { version: number; era: number }[] = [];
  const eraNow = () => site.identity.changes + site.identity.signOuts;
  const lacksPush = (body: Body) =>
    pushed.some(
      ({ version, era }) =>
        era === eraNow() && body.version < version && !body.patches?.includes(version),
    );
  const forget = () => {
    checkOrder = watchOrder(world, site, who);
    pushed = [];
  };

  if (!site.client.host.forked && dice.oneIn(4)) {
    const rendered = observer.preview(selectorOf(resource), optionsNow())(true);
    // In a page, this is how hydrated state is shown.
    if (rendered.data && !world.setup.inBrowser) {
      world.fail(4, "a server render without a fork shows stored data");
    }
  }

  const reader = {
    site,
    name,
    excused: false,
    polls: !!options.pollingInterval,
    wants: (wanted) => wanted === resource.name,
    isFetching: () => observer.getSnapshot().fetching,
    check() {
      const state = observer.getSnapshot();
      const body = state.data as Body | undefined;
      if (logged !== (logged = state)) {
        const flags = ["fetching", "stale", "isPrevious"].filter((flag) => state[flag]);
        world.log?.(`    ${name} shows ${describe(body)} ${flags} ${state.error?.message ?? ""}`);
      }
      checkError(world, site, who, state.error, resource.name);
      if (!body) return;
      // Previous data is a still of what was last on show, with the edits that it had then.
      if (state.isPrevious) return checkShown(world, site, who, { ...body, edits: [] });
      checkShown(world, site, who, body, resource.name);
      if (!state.stale && body.serial <= floorOf(site.floors, patterns())) {
        world.fail(2, `${who} shows invalidated data as fresh`);
      }
      if (!state.stale) checkFresh(world, site, who, body);
      if (!state.stale && lacksPush(body)) world.fail(2, `${who} has lost a push, and is fresh`);
      checkOrder(body, patterns(), state.stale);
    },
    checkEnd(healed) {
      const state = observer.getSnapshot();
      const bodies = state.data && !state.isPrevious ? [state.data as Body] : [];
      checkEnd(world, reader, who, state, bodies, patterns(), healed);
      if (state.error || reader.excused || !bodies[0]) return;
      if (lacksPush(bodies[0])) world.fail(2, `${who} ends without a push`);
      checkOrder(bodies[0], patterns(), false);
    },
    expect({ name }, version) {
      if (name === resource.name) pushed.push({ version, era: eraNow() });
    },
    changeKey(next) {
      if (next.name === resource.name) return;
      if (reader.isFetching()) world.reach("a key changed during its load");
      resource = next;
      forget();
      reader.excused = false;
      observer.update(selectorOf(resource), optionsNow());
    },
    trigger: () => follow(world, begin(world, site, resource), observer.trigger()),
    abort: observer.abort,
    stopPolling() {
      if (!options.pollingInterval) return;
      delete options.pollingInterval;
      observer.update(selectorOf(resource), optionsNow());
    },
  };
  attach(world, reader, observer, forget);
}

export function mountPages(world: World, site: Site, dice: Dice) {
  const who = "a list";
  const name = `${site.name} list ${world.mounts++}`;
  const first: Resource = PAGES[0]!;
  const options = {
    ...watchOptions(world, dice),
    context: { site },
    next: ({ input }) =>
      input.query.page < PAGES.length && { query: { page: input.query.page + 1 } },
  };
  world.log?.(`${name} mounts ${options.pollingInterval ? "and polls" : ""}`);
  const observer = observePages(site.client, selectorOf(first), options);
  const act = (action: () => Promise<unknown>) => follow(world, begin(world, site), action());
  let orders: ReturnType<typeof watchOrder>[];
  let logged: unknown;

  const reader = {
    site,
    name,
    excused: false,
    polls: !!options.pollingInterval,
    wants: (wanted) => wanted.startsWith("notes feed"),
    isFetching: () => observer.getSnapshot().fetching,
    check() {
      const state = observer.getSnapshot();
      if (logged !== (logged = state)) {
        world.log?.(
          `    ${name} shows [${state.pages.map(describe)}] ${state.fetching ? "fetching" : ""} ${state.error?.message ?? ""}`,
        );
      }
      checkError(world, site, who, state.error);
      state.pages.forEach((body: Body, index) => {
        checkShown(world, site, who, body, PAGES[index]!.name);
        orders[index]!(body, first.patterns, true);
      });
    },
    checkEnd(healed) {
      const state = observer.getSnapshot();
      checkEnd(world, reader, who, state, state.pages, first.patterns, healed);
    },
    nextPage() {
      if (reader.isFetching()) world.reach("a page was asked for during a load");
      act(observer.fetchNext);
    },
    trigger: () => act(observer.trigger),
    abort: observer.abort,
    stopPolling() {
      if (!options.pollingInterval) return;
      delete options.pollingInterval;
      observer.update(selectorOf(first), { ...options });
    },
  };
  attach(world, reader, observer, () => (orders = PAGES.map(() => watchOrder(world, site, who))));
}
