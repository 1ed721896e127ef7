import { storeInBrowser } from "./browser-cache";
import { EVENTS, PAGES, RATE_SPAN, RESOURCES, RETRIES, THROTTLE } from "./resources";
import type { Exchange, Outcome } from "./server";
import type { Context } from "./sites";
import { checkContext, isSameStore, visitors } from "./visitors";
import type { Attempt, Call, Site, World } from "./world";

const MAX_REFUSALS = 10;
const KNOWN = new Set([...RESOURCES, ...PAGES, EVENTS].map(({ name }) => name));

function checkLimits(world: World, attempt: Attempt) {
  const { concurrency, rate } = world.setup;
  const { site, request, sentAt } = attempt as Required<Attempt>;
  const { attempts } = site.limits;
  if (world.has("rateLimit")) {
    const open = attempts.filter(({ exchange }) => exchange.endedAfter === undefined);
    if (open.length >= concurrency) world.fail(7, "too many attempts at once");
    // A limiter times its own attempts as they leave. Tabs share only the times of admission,
    // and the token is asked for after that.
    const isRecent = (time: number) => sentAt - time < RATE_SPAN;
    const own = attempts.filter(
      (each) => each.site.limits === site.limits && isRecent(each.sentAt),
    );
    const all = attempts.filter((each) => isRecent(each.admittedAt!));
    if (rate && Math.max(own.length, all.length) >= rate) {
      world.fail(7, "too many attempts in one span");
    }
  }
  const requeues = world.setup.pacing && world.has("rateLimit") && world.has("retry");
  let [repeats, refusals] = [0, 0];
  for (const earlier of attempts) {
    if (!isSameStore(earlier.site, site)) continue;
    if (earlier.request.id === request.id) {
      // A rate-limited call goes back into its queue without spending the default retries.
      const isFree = requeues && [429, 503].includes(earlier.exchange.status!);
      if (isFree && request.options.retries === undefined) refusals++;
      else repeats++;
      const isEarly = earlier.exchange.namesWait && sentAt - earlier.answeredAt! < 1000;
      if (isEarly) world.fail(7, "a call was repeated before its Retry-After");
    }
    const isThrottled = request.options.throttle && earlier.request.options.throttle;
    if (isThrottled && earlier.request.key === request.key && sentAt - earlier.sentAt < THROTTLE) {
      world.fail(7, "two attempts in one throttle window");
    }
  }
  // After a refresh, the call is made once more.
  if (repeats >= (world.has("retry") ? RETRIES + 1 : 1) * (world.has("auth") ? 2 : 1)) {
    world.fail(7, "too many retries");
  }
  if (refusals) world.reach("a refused call waited its turn again");
  if (refusals >= MAX_REFUSALS * (world.has("auth") ? 2 : 1)) world.fail(7, "too many refusals");
  attempts.push(attempt);
}

/** Whether a later `PUT`, `PATCH` or `DELETE` of the same client and user has gone to its URL. */
function isSuperseded(world: World, { id, site, attempts: [first] }: Call, repeat: Attempt) {
  if (!first || first.exchange.method === "POST") return false;
  const { serial, resource, user } = first.exchange;
  // Without a scope, a client cannot tell a renewed token from another user's.
  const isSameUser = (other: Exchange) =>
    other.user === user &&
    (world.setup.identity !== "credentials" ||
      [first, repeat].some(({ exchange }) => exchange.authorization === other.authorization));
  return world.calls.some(
    ({ id: otherId, site: sender, attempts: [other] }) =>
      otherId > id &&
      sender.client === site.client &&
      other?.exchange.resource === resource &&
      isSameUser(other.exchange) &&
      other.exchange.serial > serial,
  );
}

/** Whether a call or a reader of a site that `isWanted` waits for `resource`. */
const isRead = (world: World, resource: string, isWanted: (site: Site) => boolean) =>
  [...world.pending].some((call) => call.resource?.name === resource && isWanted(call.site)) ||
  world.readers.some((reader) => reader.wants(resource) && isWanted(reader.site));

/** Checks that a visitor's request leaves as that visitor, or as another who shares it. */
function checkVisitor(world: World, { exchange, site, request }: Attempt) {
  const visitor = visitors.getStore();
  if (!site.identity.history.includes(exchange.user)) {
    world.fail(4, "a request was sent as another visitor");
  }
  if (!visitor || !isSameStore(visitor, site)) checkContext(world, site, "a request");
  const isWantedBy = (who: Site | undefined) =>
    isRead(world, exchange.resource, (each) => each === who);
  const isAnothers = world.sites.some((other) => isSameStore(other, site) && isWantedBy(other));
  // A reader's own reload for a new user can leave in the moment that it unmounts.
  const isLeaving = request?.cause === "owner" && visitor?.unmountedAt === world.platform.now;
  if (exchange.method === "GET" && isAnothers && !isWantedBy(visitor) && !isLeaving) {
    world.fail(4, "a shared request ran as a visitor who had left");
  }
  if (visitor !== site) world.reach("a shared request passed to another visitor");
  if (world.sites.some((other) => other !== site && other.limits.attempts.at(-1)?.site === other)) {
    world.reach("visitors took turns on a server");
  }
}

function checkWrite(world: World, attempt: Attempt) {
  const { exchange, site, request } = attempt;
  const call = world.calls[(request.options.context as Context).write!]!;
  if (call.settled) world.fail(5, "a write was sent after its result");
  if (call.signOuts < site.identity.signOuts) world.fail(4, "a write was sent after a sign-out");
  if (world.setup.identity !== "credentials" && exchange.user !== call.user) {
    world.fail(4, "a write was sent as another user");
  }
  const mayHaveApplied = call.attempts.some(
    ({ exchange: { status } }) => status !== 429 && status !== 401,
  );
  if (mayHaveApplied && !call.repeatable) world.fail(8, "a write was sent twice");
  if (call.attempts.length) world.reach("a write was repeated");
  if (isSuperseded(world, call, attempt)) world.fail(8, "a repeated write overtook a later one");
  checkContext(world, site, "a write");
  call.attempts.push(attempt);
}

/** Checks a request as it leaves. */
export function checkAttempt(world: World, attempt: Attempt, init: RequestInit) {
  const { exchange, site, request } = attempt;
  world.attempts.push(attempt);
  world.log?.(
    `    ${site.name} sends #${exchange.serial} ${exchange.method} ${exchange.resource} as ${exchange.user} (${request?.cause}${init.cache ? `, ${init.cache}` : ""})`,
  );
  if (!request || !("via" in init.headers!)) return world.fail(1, "a request skipped the plugins");
  if (!KNOWN.has(exchange.resource)) world.fail(10, "a value changed the route or the query");
  if (request.source === "function") world.reach("a function made a read");
  if (site.closed) world.fail(5, "a disposed client sent a request");
  if (world.setup.visitors) checkVisitor(world, attempt);
  const lastId = (init.headers as Record<string, string>)["last-event-id"];
  if (lastId) world.reach("a stream resumed");
  // Without a scope, a reconnection is a waiting call, which leaves with the credentials of the moment.
  if (lastId && !lastId.startsWith(exchange.user) && world.setup.identity !== "credentials") {
    world.fail(4, "a stream resumed from another user's event");
  }
  checkLimits(world, attempt);
  if (exchange.method !== "GET") checkWrite(world, attempt);
}

/** Ends an open exchange. */
export function answer(world: World, attempt: Attempt, outcome: Outcome) {
  const { exchange, site } = attempt;
  world.log?.(`#${exchange.serial} is answered: ${outcome}`);
  attempt.floorsAtAnswer = new Map(world.sites.map((each) => [each, each.floors]));
  attempt.answeredAt = world.platform.now;
  attempt.signOutsAtAnswer = site.identity.signOuts;
  const isOvertaken = world.attempts.some(
    ({ exchange: other, site: sender }) =>
      sender === site &&
      other.resource === exchange.resource &&
      other.serial > exchange.serial &&
      other.status === 200,
  );
  if (isOvertaken && exchange.method === "GET") world.reach("a response landed after a newer one");
  if (exchange.user !== site.identity.user) world.reach("a response landed after a change of user");
  if (outcome === "lost" && exchange.method !== "GET") world.reach("a write's answer was lost");
  const call = world.calls[(attempt.request?.options.context as Context)?.write ?? -1];
  if (
    outcome !== "ok" &&
    call?.repeatable &&
    world.has("retry") &&
    isSuperseded(world, call, attempt)
  ) {
    world.reach("a write failed behind a later one");
  }
  exchange.answer(outcome);
  if (exchange.noStore && exchange.status === 200) world.reach("a response said no-store");
  if (world.setup.inBrowser && outcome !== "garbled") storeInBrowser(world, attempt);
}

/** Checks, with no microtask left, that nothing goes on which nobody waits for. */
export function checkWaiters(world: World) {
  const pending = [...world.pending];
  for (const { serial, method, resource } of world.server.open) {
    const { site } = world.attempts[serial - 1]!;
    const isAwaited =
      method === "GET"
        ? isRead(world, resource, (other) => isSameStore(other, site))
        : pending.some((call) => call.attempts.at(-1)?.exchange.serial === serial);
    if (!isAwaited) world.fail(5, "a request goes on with nobody waiting");
  }
  for (const { serial } of world.server.feed.connections) {
    const { site } = world.attempts[serial - 1]!;
    if (!isRead(world, EVENTS.name, (other) => isSameStore(other, site))) {
      world.fail(5, "a stream stays open with nobody reading");
    }
  }
  if (pending.some(({ controller }) => controller?.signal.aborted)) {
    world.fail(5, "an aborted call has not settled");
  }
}

/** Checks that no timer would keep Node alive. */
export function checkTimers(world: World) {
  // A stream's reader waits for it to connect again.
  if (world.readers.some((reader) => reader.wants(EVENTS.name))) return;
  for (const timer of world.platform.timers) {
    if (!timer.background) world.fail(9, "a timer keeps Node alive with nobody waiting");
  }
}
