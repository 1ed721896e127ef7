import { functionReads, readByFunction } from "./functions";

/** A read that a schedule can make. */
export interface Resource {
  /** What the server calls it, once it has parsed the request. */
  name: string;
  route: string;
  input: { params?: object; query?: object; headers?: object };
  /** The invalidation patterns that reach it, worked out from the manual. */
  patterns: string[];
  /** Whether its reads pass `throttle`, when the plugin is installed. */
  throttled?: boolean;
}

const list = ["*", "notes"];
const below = ["*", "notes/*"];
const awkward = "../tasks?a=1#b";

const notes: Resource = { name: "notes", route: "notes", input: {}, patterns: list };
const note: Resource = {
  name: "notes 1",
  route: "notes/:id",
  input: { params: { id: 1 } },
  patterns: [...below, "notes/1"],
  throttled: true,
};

export const PAGES: Resource[] = [1, 2, 3].map((page) => ({
  name: `notes feed page:${page}`,
  route: "notes/feed",
  input: { query: { page } },
  patterns: below,
}));

/** Stands for `invalidate` with the selector of `resource`. A list checks all its pages alike, so they have none. */
export const ownPattern = (resource: Resource) => `key ${resource.name}`;

const completed = new Map<Resource, Resource>(PAGES.map((page) => [page, page]));
function withOwnPattern(resource: Resource) {
  const patterns = [...resource.patterns, ownPattern(resource)];
  if (!completed.has(resource)) completed.set(resource, { ...resource, patterns });
  return completed.get(resource)!;
}

/** Races need calls that meet, so two resources get most of them. */
export const RESOURCES: Resource[] = [
  ...[notes, notes, notes, notes, note, note, note, note],
  { ...notes, name: "notes in fr", input: { headers: { "accept-language": "fr" } } },
  { ...notes, name: "notes q:a&b=c", input: { query: { q: "a&b=c" } } },
  {
    name: `notes ${awkward}`,
    route: "notes/:id",
    input: { params: { id: awkward } },
    patterns: below,
  },
  { name: "tasks", route: "tasks", input: {}, patterns: ["*", "tasks"] },
  PAGES[0]!,
  PAGES[1]!,
].map(withOwnPattern);

export const EVENTS: Resource = { name: "events", route: "events", input: {}, patterns: [] };

export const PATTERNS = ["*", "notes", "notes/*", "notes/1", "tasks", "board"];

export const THROTTLE = 200;
export const RATE_SPAN = 100;
export const RETRIES = 2;

export const selectorOf = (resource: Resource, options?: object) => (api) =>
  functionReads.areOn && api.read && resource !== EVENTS
    ? readByFunction(api, resource, options)
    : api(resource.route).GET({ ...resource.input, ...options });
