// node test/simulation/sabotage.mjs [guarantee ...]
// Breaks each mechanism in a bundled copy of the library, and expects the simulation to notice.
import { bundle } from "./bundle.mjs";

const MOST_SCHEDULES = 2000;

/** Each is: the guarantee, what goes wrong, the file, its text, and the text put in its place. */
const SABOTAGES = [
  [
    1,
    "Refetches skip the plugins",
    "core/engine.ts",
    "= next(request)",
    '= (request.cause === "invalidate" ? sender : next)(request)',
  ],
  [
    2,
    "A later call joins an invalidated request",
    "core/flights.ts",
    "sequence < (request.entry?.generation ?? 0)",
    "false",
  ],
  [
    2,
    "Invalidated data counts as valid",
    "core/store.ts",
    " && entry.sequence > entry.generation",
    "",
  ],
  [
    2,
    "An unknown outcome invalidates nothing",
    "plugins/invalidation.ts",
    " || request.mayHaveApplied",
    "",
  ],
  [
    2,
    "The throttle owes nobody a fetch",
    "plugins/throttle.ts",
    "if (!window.owed) return;",
    "return;",
  ],
  [3, "The last response to arrive wins", "core/store.ts", "sequence <= entry.sequence || ", ""],
  [
    3,
    "Keys leave out the query",
    "core/request/build.ts",
    "path + (search && `?${sortQuery(search)}`)",
    "path",
  ],
  [
    4,
    "Keys leave out the owner",
    "core/request/request.ts",
    "this.owner + this.signature",
    "this.signature",
  ],
  [4, "A reset begins no new session", "core/owners.ts", "resets++;", ""],
  [4, "Keys hold the token itself", "core/owners.ts", "`${createAlias()} `", "`${authorization} `"],
  [
    5,
    "The first to leave ends a shared request",
    "core/flights.ts",
    "if (!--flight.waiters)",
    "if (true)",
  ],
  [5, "Unmounting cancels no read", "core/observers/reading.ts", "call.lifetime.abort();", ";"],
  [
    5,
    "An abort does not end a backoff",
    "plugins/retry.ts",
    "sleep(wait, request.signal)",
    "sleep(wait)",
  ],
  [
    6,
    "A listener's throw reaches its caller",
    "core/listeners.ts",
    "console.error(error);",
    "throw error;",
  ],
  [6, "A call settles twice", "core/engine.ts", ".then(settle)", ".then(settle).then(settle)"],
  [
    7,
    "Retries skip the limiter",
    "plugins/rate-limit.ts",
    "=> handle(host, request, next)",
    "=> (request.attempts ? next(request) : handle(host, request, next))",
  ],
  [
    7,
    "Forced calls skip the throttle",
    "plugins/throttle.ts",
    "|| !throttle ||",
    "|| !throttle || request.options.force ||",
  ],
  [
    8,
    "Every write counts as safe to repeat",
    "plugins/repeating.ts",
    "wasTurnedDown && !request.redirected",
    "true",
  ],
  [
    9,
    "The store's sweep keeps Node alive",
    "core/store.ts",
    "startTimer(sweep, gcTime, true)",
    "startTimer(sweep, gcTime)",
  ],
  [
    9,
    "Observers never release their entry",
    "core/observers/reading.ts",
    "if (held) store.release(held);",
    "",
  ],
  [9, "Calls leave a listener on their signal", "core/engine.ts", "lift?.();", ""],
  [10, "Params are not escaped", "core/request/route.ts", "return encodeURIComponent(", "return ("],
  [
    10,
    "Merging assigns a response's fields",
    "core/plain.ts",
    "{ ...given }",
    "Object.assign({}, given)",
  ],
];

const wanted = process.argv.slice(2).map(Number);
const sound = await import(await bundle());

/** The first failure that the sound library does not share. */
async function findFailure(broken) {
  for (let seed = 1; seed <= MOST_SCHEDULES; seed++) {
    const [failure] = (await broken.runSeeds(seed, 1)).failures;
    if (failure && !(await sound.runSeeds(seed, 1)).failures.length) return failure;
  }
}

for (const [guarantee, fault, file, find, put] of SABOTAGES) {
  if (wanted.length && !wanted.includes(guarantee)) continue;
  const failure = await findFailure(await import(await bundle({ file, find, put })));
  const outcome = failure
    ? `caught by seed ${failure.seed}, as ${failure.violation}`
    : "NOT CAUGHT";
  console.log(`${guarantee}. ${fault}: ${outcome}`);
  if (!failure) process.exitCode = 1;
}
