import { iterateStream, observeSubscription } from "headgate";
import { noteNews } from "./copies";
import { IDLE_TIMEOUT, Socket, type Message } from "./sockets";
import type { Tab, World } from "./world";

/** The topic whose messages keep the reads current. */
export const CHANGES = "changes";
const DELAY = 200;
/** Milliseconds that looking up and refreshing a token may take. */
const SLOWEST_START = 40;

/** A reader of a subscription: an observer, or a loop. */
export interface Listener {
  topic: string;
  /** Hears that a socket of its tab is handing over `message`. */
  expect(message: Message): void;
  /** The checks that hold whenever no microtask is left. */
  check(): void;
  /** Lets a loop ask for a message, and connects an observer that has given up. */
  resume(): void;
  leave(): void;
}

export function invalidateAll(world: World, tab: Tab): void {
  tab.invalidatedAfter = world.exchanges.length;
  world.follow(tab.client.invalidate("*"));
}

/** A stream whose `open` takes a while, ignores its signal and now and then fails. */
function selectorOf(world: World, tab: Tab, topic: string, onAttempt: () => void) {
  return (api) =>
    api.stream([topic], async ({ headers, signal }) => {
      const user = world.userOf(new Headers(headers).get("authorization") ?? "");
      if (!user) throw { status: 401 };
      onAttempt();
      await world.later(() => {}, 3);
      if (world.refusals && world.refusals--) throw new Error("the server is down");
      const socket = new Socket(world, tab, topic, user);
      // The manual's recipe: the refetch brings what changed before, and the messages the rest.
      if (topic === CHANGES && !signal.aborted) invalidateAll(world, tab);
      return socket;
    });
}

/** Makes the check that a stream's attempts keep their distance, unless a step gave a reason. */
function watchAttempts(world: World): () => void {
  let last = -Infinity;
  return () => {
    const { now } = world.platform;
    if (now - world.nudgedAt > SLOWEST_START) {
      world.reach("a subscription reconnected");
      // Jitter takes off half at most.
      if (now - last < DELAY / 2) world.fail(12, "a reconnection did not wait");
    }
    last = now;
  };
}

/** Makes the check that one reader's messages are its user's, and come once and in order. */
function watchOrder(world: World): (message: Message) => void {
  let last: Message | undefined;
  return (message) => {
    const { socket, number } = message;
    if (socket.user !== world.user && !world.isSwitching)
      world.fail(4, "a message reached another user");
    const isInOrder =
      !last ||
      (socket === last.socket ? number === last.number + 1 : socket.serial > last.socket.serial);
    if (!isInOrder) world.fail(12, "messages came twice, out of order or with a gap");
    last = message;
  };
}

function applyPush(world: World, tab: Tab, { change, fields }: Message): void {
  if (!change) return;
  const { knowledge, client } = tab;
  if ([...world.open].some((each) => each.tab === tab && each.data))
    world.reach("a push met a read in flight");
  if (fields) client.updateEntity(change.type, change.id, fields);
  else client.removeEntity(change.type, change.id);
  tab.mayHaveChanged = true;
  noteNews(knowledge, change.id, fields);
}

const OPTIONS = {
  reconnect: { retries: Infinity, delay: DELAY, maxDelay: 2000 },
  idleTimeout: IDLE_TIMEOUT,
};

export function listen(world: World, tab: Tab, topic: string): void {
  world.log?.(`${tab.name} listens to ${topic}`);
  const checkOrder = watchOrder(world);
  let owed: { message: Message; session: number } | undefined;
  let hasLeft = false;
  const observer = observeSubscription(
    tab.client,
    selectorOf(world, tab, topic, watchAttempts(world)),
    {
      ...OPTIONS,
      onMessage(message: Message) {
        if (hasLeft) world.fail(12, "a message reached a reader that had left");
        checkOrder(message);
        if (owed?.message === message) owed = undefined;
        if (topic === CHANGES) applyPush(world, tab, message);
      },
    },
  );
  function checkData(): void {
    const user = (observer.getSnapshot().data as Message | undefined)?.socket.user;
    if (user && user !== world.user && !world.isSwitching)
      world.fail(4, "a message was shown to another user");
  }
  const stop = observer.subscribe(checkData);
  tab.listeners.push({
    topic,
    expect(message) {
      if (message.socket.topic === topic && observer.getSnapshot().isConnected)
        owed = { message, session: tab.session };
    },
    check() {
      checkData();
      if (owed?.session === tab.session) world.fail(12, "a connected reader missed a message");
    },
    resume() {
      if (observer.getSnapshot().error) void observer.trigger();
    },
    leave() {
      stop();
      // An observer waits one microtask for a subscriber that comes straight back, as in StrictMode.
      queueMicrotask(() => (hasLeft = true));
    },
  });
}

/** Starts a loop that takes one message each time it is resumed. */
export function loop(world: World, tab: Tab): void {
  const topic = `loop${++world.loopCount}`;
  world.log?.(`${tab.name} starts ${topic}`);
  const checkOrder = watchOrder(world);
  const selector = selectorOf(world, tab, topic, watchAttempts(world));
  const messages = iterateStream(tab.client, selector, OPTIONS) as AsyncGenerator<Message>;
  const { session } = tab;
  let isAsking = false;
  let hasLeft = false;
  let owed: Message | undefined;
  const mayEnd = (): boolean => hasLeft || tab.session !== session;

  function onStep({ done, value }: IteratorResult<Message>): void {
    isAsking = false;
    if (done) return void (mayEnd() || world.fail(12, "a loop ended for no reason"));
    world.reach("a loop took a message");
    // The loop's turn comes some microtasks after it was given the message.
    if (tab.session === session) checkOrder(value);
    if (owed === value) owed = undefined;
  }

  function onError(error: { status?: number }): void {
    if (error.status !== 401) world.fail(12, "a loop gave up", error);
  }

  const listener: Listener = {
    topic,
    expect(message) {
      if (message.socket.topic !== topic) return;
      if (!isAsking && !mayEnd()) world.fail(12, "a source was read ahead of its loop");
      owed = message;
    },
    check() {
      if (owed && !mayEnd()) world.fail(12, "a loop missed a message");
    },
    resume() {
      if (isAsking) return;
      isAsking = true;
      world.follow(messages.next().then(onStep, onError));
    },
    leave() {
      hasLeft = true;
      world.follow(messages.return(undefined));
    },
  };
  tab.listeners.push(listener);
  listener.resume();
}

/** Checks that each open socket has a reader, is its user's, and is the only one of its kind. */
export function checkSockets(world: World): void {
  const seen = new Set<string>();
  for (const { tab, topic, user } of world.sockets) {
    const readers = tab.listeners.filter((each) => each.topic === topic).length;
    if (readers > 1) world.reach("readers shared a socket");
    if (!readers) world.fail(12, "a socket is open without a reader");
    if (user !== world.user) world.fail(4, "a socket outlived its user");
    if (seen.has(tab.name + topic)) world.fail(12, "readers did not share a socket");
    seen.add(tab.name + topic);
  }
}
