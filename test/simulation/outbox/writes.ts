import type { Result } from "headgate";
import { tempId } from "headgate/plugins";
import { Controller } from "../platform";
import type { Dice } from "../schedule";
import type { SharedBackend } from "./backend";
import { mayLackId, mayReplace } from "./order";
import type { Fields, Tab, World, Write } from "./world";

const CALLS: Record<Write["kind"], [method: string, route: string]> = {
  create: ["POST", "todos"],
  edit: ["PATCH", "todos/:id"],
  remove: ["DELETE", "todos/:id"],
  put: ["PUT", "notes/:id"],
  patch: ["PATCH", "notes/:id"],
  pay: ["POST", "payments"],
  /** The one route that is not the outbox's. Its writes are serial. */
  draft: ["PUT", "drafts/:id"],
};

function checkResult(world: World, backend: SharedBackend, write: Write, result: Result): void {
  const { error } = result;
  const what = `w${write.number}`;
  world.log?.(`  the call of ${what} gets ${error ? error.message : "ok"}`);
  write.isSettled = true;
  write.succeeded = result.ok;
  if (error?.message.includes("secret")) world.fail(4, "a message holds a token");
  const about = world.writesIn(error?.kind === "http" ? error.body : result.data);
  const isOwn = (other: Write): boolean => other === write || mayReplace(other, write);
  if (about.length && !about.some(isOwn)) world.fail(6, "a call got another's answer", what);
  if (result.ok && write.kind !== "remove" && !about.some(({ applied }) => applied))
    world.fail(11, "a call succeeded, and its write was not applied", what);
  if (write.kind === "draft") return;
  if (result.ok && about.some(({ exchanges }) => exchanges.at(-1)!.tab !== write.tab))
    world.reach("a call got its answer from another tab");
  if (!write.queuedAt && error && ["plugin", "refused", "invalid-input"].includes(error.kind)) {
    world.reach("a write was refused");
    if (error.kind === "plugin" && !world.hasStorageFailed)
      world.fail(11, "a write was refused for no reason", what);
    write.isLeftover = backend.leftovers.has(write.number);
    write.isBarred = !write.isLeftover;
    if (write.isBarred && write.exchanges.length)
      world.fail(11, "a refused or discarded write was sent", what);
  }
  const mayFail =
    write.mayHaveFailed || mayLackId(write) || about.some((each) => each.mayHaveFailed);
  if (write.queuedAt && (error?.kind === "http" || error?.kind === "network") && !mayFail)
    world.fail(11, "a call failed while its write was waiting", what);
}

/** A row that `tab` has made, or that has been queued elsewhere. */
function pickRow(world: World, tab: Tab, dice: Dice): Write | undefined {
  const isKnown = (write: Write): boolean =>
    write.kind === "create" && write.user === world.user && (write.tab === tab || !!write.queuedAt);
  return dice.pick(world.writes.filter(isKnown).slice(-3));
}

/** Makes a call to a write route. */
export function makeWrite(
  world: World,
  backend: SharedBackend,
  tab: Tab,
  kind: Write["kind"],
  dice: Dice,
): void {
  const { user } = world;
  if (!user) return;
  const namesRow = kind === "edit" || kind === "remove";
  const needs =
    namesRow || (kind === "create" && dice.oneIn(4)) ? pickRow(world, tab, dice) : undefined;
  if (namesRow && !needs) return makeWrite(world, backend, tab, "create", dice);
  const number = world.writes.length;
  const [method, route] = CALLS[kind];
  const rowId =
    needs?.succeeded && needs.applied === 1 && dice.oneIn(2) ? needs.realId : needs?.tempId;
  const otherId = kind === "draft" ? tab.name : dice.pick([1, 1, 2]);
  const write: Write = {
    ...{ number, kind, tab, user, needs, applied: 0, retries: 0, errors: 0, exchanges: [] },
    knownTo: new Set([tab]),
    target: route.replace(":id", namesRow ? `w${needs!.number}` : `${otherId}`),
    calledAt: world.tick(),
    controller: dice.oneIn(3) ? new Controller() : undefined,
  };
  world.writes.push(write);
  const body: Fields = { user, [`w${number}`]: true };
  if (kind === "create") {
    write.tempId = tempId();
    Object.assign(body, { name: number, parent: rowId });
  }
  function onQueued(): void {
    if (tab.isDead) return;
    world.log?.(`  w${number} is queued`);
    if (write.queuedAt) world.fail(6, "onQueued ran twice");
    write.queuedAt = world.tick();
  }
  const options = {
    body,
    params: route.includes(":") ? { id: namesRow ? rowId : otherId } : undefined,
    signal: write.controller?.signal,
    deadline: dice.oneIn(8) ? dice.pick([2, 300]) : undefined,
    ...(kind === "draft"
      ? { serial: "draft", coalesce: dice.oneIn(2) }
      : { onQueued, tempId: write.tempId }),
  };
  const named = needs ? ` (names w${needs.number} as ${String(rowId).slice(0, 4)})` : "";
  world.log?.(`${tab.name} calls w${number}: ${method} ${write.target} as ${user}${named}`);
  const call: Promise<Result> = tab.client.api(route)[method](options);
  world.follow(tab, call, (result) => checkResult(world, backend, write, result));
}
