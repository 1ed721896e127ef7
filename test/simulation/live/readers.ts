import { observePages, observeRead } from "headgate";
import { checkNews, checkShown, isUnranked, valuesIn, type History } from "./copies";
import { copiesIn, PAGES, selectorOf, type Data, type Resource } from "./resources";
import type { Tab, World } from "./world";

/** A mounted observer of one resource, or of the pages. */
export interface Reader {
  shown(): [Resource, Data | undefined][];
  check(): void;
  hasFailed(): boolean;
  trigger(): void;
  fetchNext?(): void;
  unmount(): void;
}

const createHistory = (): History => ({ values: new Map() });

/** Makes the check of each frame that a reader shows. */
function watch(world: World, tab: Tab, shown: Reader["shown"]): () => void {
  let { knowledge } = tab;
  let histories: History[] = [];
  return () => {
    if (world.isSwitching) return;
    if (knowledge !== tab.knowledge) histories = [];
    knowledge = tab.knowledge;
    for (const [index, [resource, data]] of shown().entries())
      checkShown(world, tab, (histories[index] ??= createHistory()), resource, data, "reader");
  };
}

export function mountReader(world: World, tab: Tab, resource: Resource, options: object): void {
  world.log?.(`${tab.name} mounts ${resource.name} ${Object.keys(options)}`);
  tab.used.add(resource);
  const observer = observeRead(tab.client, selectorOf(resource, options));
  const shown: Reader["shown"] = () => [
    [resource, observer.getSnapshot().data as Data | undefined],
  ];
  const check = watch(world, tab, shown);
  tab.readers.push({
    shown,
    check,
    hasFailed: () => !!observer.getSnapshot().error,
    trigger: () => world.follow(observer.trigger()),
    unmount: observer.subscribe(check),
  });
}

export function mountPages(world: World, tab: Tab): void {
  world.log?.(`${tab.name} mounts the pages`);
  for (const page of PAGES) tab.used.add(page);
  const observer = observePages(tab.client, selectorOf(PAGES[0]!), {
    next: ({ input }) =>
      input.query.page < PAGES.length && { query: { page: input.query.page + 1 } },
  });
  const shown: Reader["shown"] = () => {
    const pages = observer.getSnapshot().pages as Data[];
    if (pages.length > 1) world.reach("a list had two pages");
    return PAGES.map((page, index) => [page, index < pages.length ? pages[index] : undefined]);
  };
  const check = watch(world, tab, shown);
  tab.readers.push({
    shown,
    check,
    hasFailed: () => !!observer.getSnapshot().error,
    trigger: () => world.follow(observer.trigger()),
    fetchNext: () => world.follow(observer.fetchNext()),
    unmount: observer.subscribe(check),
  });
}

/** What the store of `tab` has, whether or not anyone reads it. */
function peekAll(world: World, tab: Tab): [Resource, Data | undefined][] {
  const { histories } = tab.knowledge;
  return [...tab.used].map((resource) => {
    const data = tab.client.peek(selectorOf(resource)) as Data | undefined;
    // An entry that has been evicted is a new copy when it comes back.
    if (!data) histories.delete(resource);
    else if (!histories.has(resource)) histories.set(resource, createHistory());
    if (data) checkShown(world, tab, histories.get(resource)!, resource, data, "peek");
    return [resource, data];
  });
}

/** A value that has left memory and come back only in a stale copy has lost its rank. */
function noteStaleRestores({ knowledge }: Tab, views: [Resource, Data | undefined][]): void {
  const keys = knowledge.staleRestores.splice(0);
  const textsIn = (areRestored: boolean): string[] =>
    views
      .filter(([{ name }]) => keys.some((key) => key.includes(name)) === areRestored)
      .flatMap(([resource, data]) => (data ? copiesIn(resource, data).flatMap(valuesIn) : []))
      .map(({ text }) => text);
  if (!keys.length) return;
  const kept = textsIn(false);
  for (const text of textsIn(true)) if (!kept.includes(text)) knowledge.received.delete(text);
}

/** Checks all the copies of `tab`, once no microtask is left. */
export function checkCopies(world: World, tab: Tab): void {
  if (!tab.mayHaveChanged) return;
  tab.mayHaveChanged = false;
  for (const reader of tab.readers) reader.check();
  const views = [...peekAll(world, tab), ...tab.readers.flatMap((reader) => reader.shown())];
  if (world.violation) return;
  noteStaleRestores(tab, views);
  const newest = new Map<string, number>();
  const values = views.flatMap(([resource, data]) => {
    if (!data) return [];
    checkNews(world, tab.knowledge, resource, data);
    return copiesIn(resource, data)
      .flatMap(valuesIn)
      .map((value) => ({ resource, value }));
  });
  for (const { value } of values) {
    if (value.version > (newest.get(value.name) ?? 0) && !isUnranked(world, tab, value))
      newest.set(value.name, value.version);
  }
  for (const { resource, value } of values) {
    if (value.version < (newest.get(value.name) ?? 0))
      world.fail(12, "two copies differ", `${value.name} in ${resource.name}`);
  }
}
