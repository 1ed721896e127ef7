import { observeSSE } from "headgate";
import { begin, follow } from "./calls";
import type { Notice } from "./feed";
import { attach } from "./readers";
import { EVENTS, selectorOf } from "./resources";
import type { Dice } from "./schedule";
import { asVisitor, checkContext, isSameStore } from "./visitors";
import { answer } from "./wire";
import type { Site, World } from "./world";

const MOST_STREAMS = 3;

/** Mounts a reader of the event stream, which keeps every event that it is given. */
function mountStream(world: World, site: Site) {
  const name = `${site.name} stream ${world.mounts++}`;
  world.log?.(`${name} mounts`);
  if (world.readers.some((other) => other.wants(EVENTS.name) && isSameStore(other.site, site))) {
    world.reach("two readers shared a stream");
  }

  function checkUser({ user }: Notice) {
    const isKnown =
      world.setup.identity === "credentials" ? site.seen.has(user) : user === site.identity.user;
    if (!isKnown && !world.isResetting) world.fail(4, "a stream shows another user's event");
  }

  const observer = observeSSE(site.client, selectorOf(EVENTS), {
    context: { site },
    reconnect: { delay: 20, maxDelay: 200 },
    reduce: { message: (sofar: Notice[] = [], notice: Notice) => [...sofar, notice] },
    onEvent({ data }) {
      world.log?.(`    ${name} gets event ${data.number} of ${data.user}`);
      checkContext(world, site, "onEvent");
      checkUser(data);
    },
  });
  const shown = (): Notice[] => observer.getSnapshot().data.message ?? [];

  let isDisconnected = false;

  const reader = {
    site,
    name,
    excused: false,
    polls: false,
    wants: (wanted) => wanted === EVENTS.name,
    isFetching: () => observer.getSnapshot().loading,
    check() {
      shown().forEach((notice, index, notices) => {
        checkUser(notice);
        const step = index ? notice.number - notices[index - 1]!.number : 1;
        if (step !== 1) world.fail(3, `a stream ${step > 1 ? "lost" : "repeated"} an event`);
      });
    },
    checkEnd() {
      const { error, isConnected } = observer.getSnapshot();
      if (error || reader.excused || isDisconnected) return;
      if (!isConnected) world.fail(6, "a stream never connects");
      const last = shown().at(-1);
      if (last && last.number !== world.server.feed.counts[last.user]) {
        world.fail(3, "a stream ends without the latest event");
      }
    },
    trigger() {
      reader.excused = isDisconnected = false;
      follow(world, begin(world, site, EVENTS), observer.trigger());
    },
    abort() {
      isDisconnected = true;
      observer.disconnect();
    },
    stopPolling() {},
  };
  attach(world, reader, observer, () => {});
}

/** The server has an event for the user of `site`. Some connections lag, and some break off. */
function emit(world: World, { identity: { user } }: Site, dice: Dice) {
  const { counts, connections } = world.server.feed;
  for (const { serial, resource } of [...world.server.open]) {
    if (resource === EVENTS.name && !dice.oneIn(4))
      answer(world, world.attempts[serial - 1]!, "ok");
  }
  counts[user] = (counts[user] ?? 0) + 1;
  world.log?.(`the server has event ${counts[user]} for ${user}`);
  for (const connection of [...connections]) {
    if (!dice.oneIn(5)) connection.flush();
    if (!dice.oneIn(8)) continue;
    world.log?.(`stream #${connection.serial} breaks off`);
    connection.close();
  }
}

/** One step in the life of the streams. Most are followed by an event, which a reader may miss. */
export function moveStreams(world: World, site: Site, dice: Dice) {
  const streams = world.readers.filter((reader) => reader.wants(EVENTS.name));
  const reader = streams.find(({ excused }) => excused) ?? dice.pick(streams);
  if (!reader) {
    mountStream(world, site);
    if (dice.oneIn(2)) mountStream(world, site);
    return;
  }
  if (streams.length < MOST_STREAMS && dice.oneIn(6)) mountStream(world, site);
  else if (dice.oneIn(2)) {
    const resumes = reader.excused;
    world.log?.(`${reader.name} ${resumes ? "is triggered" : "disconnects"}`);
    reader.excused = !resumes;
    asVisitor(world, reader.site, resumes ? reader.trigger : reader.abort);
  }
  if (!dice.oneIn(4)) asVisitor(world, undefined, () => emit(world, reader.site, dice));
}
