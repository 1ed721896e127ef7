import type { Result } from "headgate";
import { Controller } from "../platform";
import type { Dice } from "../schedule";
import { checkData, checkNews, describe, DRAFT, noteNews } from "./copies";
import { FIELDS, type Change, type Copy } from "./database";
import { isList, type Data, type List, type Resource } from "./resources";
import { STALE_TIME, type Tab, type World } from "./world";

const schema = {
  "~standard": {
    version: 1,
    vendor: "model",
    validate: (value: object) => ({ value: { ...value } }),
  },
};

export function readOptions(world: World, dice: Dice): object {
  return dice.oneIn(3) && world.has("validate") ? { schema } : {};
}

function createController(world: World): Controller {
  const controller = new Controller();
  world.controllers.push(controller);
  return controller;
}

export function pickChange(dice: Dice): Change {
  const type = dice.pick(["order", "order", "person"] as const);
  const id = dice.pick(type === "order" ? [1, 1, 1, 2, 3] : [1, 2]);
  return { type, id, field: dice.pick(FIELDS[type]) };
}

/** Checks that no patch has made a list pass for fresher than its response. */
function checkFreshness(
  world: World,
  { serial }: List,
  invalidatedAfter: number,
  calledAt: number,
): void {
  const exchange = world.exchanges[serial - 1];
  if (!exchange) return;
  if (serial <= invalidatedAfter) world.fail(2, "a call got a list from before an invalidation");
  if (calledAt - exchange.answeredAt! > STALE_TIME)
    world.fail(12, "a list stayed fresh for too long");
}

export function read(
  world: World,
  tab: Tab,
  resource: Resource,
  options: object,
  onData?: (data: Data) => void,
): void {
  world.log?.(`${tab.name} reads ${resource.name} ${Object.keys(options)}`);
  const { signal } = createController(world);
  tab.used.add(resource);
  const { session, knowledge, invalidatedAfter } = tab;
  const { database } = world;
  const calledAt = world.platform.now;
  const news = { told: new Map(knowledge.told), removed: new Set(knowledge.removed) };
  const call = tab.client.api(resource.route).GET({ ...resource.input, ...options, signal });
  world.follow(call, (result: Result) => {
    const isSameSession = tab.session === session && !tab.isClosed;
    if (!isSameSession) return;
    if (!result.ok) {
      const { kind, status } = result.error;
      world.log?.(`  ${tab.name}'s read of ${resource.name} fails: ${kind} ${status}`);
      if (kind === "aborted" && !signal.aborted) world.fail(5, "a read got another's abort");
      if (!["aborted", "http", "network", "timeout"].includes(kind))
        world.fail(6, `a read failed as ${kind}`);
      if (status === 404 && database?.has(resource.type, resource.ids[0]!))
        world.fail(12, "an item that exists was not found");
      if (status === 404 && world.has("batch")) world.reach("a batch lacked an item");
      return;
    }
    const data = result.data as Data;
    world.log?.(`  ${tab.name}'s read gets ${describe(resource, data)} from ${result.source}`);
    checkData(world, resource, data);
    if (world.violation) return;
    if (knowledge === tab.knowledge) checkNews(world, news, resource, data);
    if (isList(resource)) checkFreshness(world, data as List, invalidatedAfter, calledAt);
    onData?.(data);
  });
}

function optimisticEdit(world: World, { type, id, field }: Change): object {
  const draft = { [field!]: `${world.user}/${type}${id}/${field}/${DRAFT}` };
  if (!field) world.hidden.add(`${world.user}${id}`);
  return {
    optimistic: (cache) =>
      field ? cache.updateEntity(type, id, draft) : cache.removeEntity(type, id),
  };
}

export function write(world: World, tab: Tab, change: Change, dice: Dice): void {
  const { type, id, field } = change;
  const number = world.controllers.length;
  const isQueued = type === "person" && world.has("outbox");
  const options = {
    params: { id },
    body: { field, isBrief: dice.oneIn(2), number },
    // Mostly without, since a refetch would hide a copy that was missed.
    ...(!dice.oneIn(3) && { invalidate: "none" }),
    ...(dice.oneIn(2) &&
      world.has("optimistic") &&
      field !== "since" &&
      !isQueued &&
      optimisticEdit(world, change)),
    ...(dice.oneIn(2) && world.has("serial") && !isQueued && { serial: "writes" }),
    ...(field && readOptions(world, dice)),
  };
  world.log?.(
    `${tab.name} writes ${type}${id}/${field ?? "removed"} ${Object.keys(options).slice(1)}`,
  );
  const { knowledge } = tab;
  const { signal } = createController(world);
  const route = tab.client.api(type === "order" ? "orders/:id" : "people/:id");
  world.follow(route[field ? "PATCH" : "DELETE"]({ ...options, signal }), (result: Result) => {
    tab.mayHaveChanged = true;
    // A queued write's response is applied in the tab that sent it. Others cannot tell when it came.
    const isElsewhere =
      world.exchanges.findLast((each) => each.change?.number === number)?.tab !== tab;
    if (result.ok && !isElsewhere)
      noteNews(knowledge, id, field ? (result.data as Copy) : undefined);
  });
}
