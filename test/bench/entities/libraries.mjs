// Each library behind one small interface. All get the same in-memory responses.
import { load } from "../flow/harness.mjs";

const respond = (text) => new Response(text, { headers: { "content-type": "application/json" } });

async function headgate(hasEntities) {
  const { Headgate, observeRead } = await load(".");
  const { cachePlugin, entitiesPlugin } = await load("./plugins");
  const select = (list) => (api) => api("lists/:list").GET({ params: { list } });

  return ({ shape, gcTime }) => {
    let body;
    const types = {
      order: { routes: { "GET lists/:list": "*" } },
      ...(shape === "nested" && { user: { routes: { "GET lists/:list": "*.owner" } } }),
    };
    const client = new Headgate("http://bench.invalid", {
      fetch: async () => respond(body),
      gcTime,
    }).use([cachePlugin({ staleTime: Infinity }), ...(hasEntities ? [entitiesPlugin(types)] : [])]);
    return {
      async fetch(list, text) {
        body = text;
        const { error } = await client.api("lists/:list").GET({ params: { list }, force: true });
        if (error) throw error;
      },
      read: (list) => client.peek(select(list)),
      update: (id, fields) => client.updateEntity("order", id, fields),
      observe: (list) => observeRead(client, select(list)).subscribe(() => {}),
      dispose: () => client.dispose(),
    };
  };
}

async function tanstack() {
  const { QueryClient, QueryObserver } = await import("@tanstack/react-query");

  return ({ gcTime }) => {
    const client = new QueryClient({ defaultOptions: { queries: { gcTime } } });
    return {
      client,
      fetch: (list, text) =>
        client.fetchQuery({ queryKey: ["lists", list], queryFn: () => respond(text).json() }),
      read: (list) => client.getQueryData(["lists", list]),
      update(id, fields) {
        client.setQueriesData({ queryKey: ["lists"] }, (items) => {
          const index = items.findIndex((item) => item.id === id);
          // With `undefined`, a list that does not hold it is left alone.
          return index < 0 ? undefined : items.with(index, { ...items[index], ...fields });
        });
      },
      observe: (list) =>
        new QueryObserver(client, { queryKey: ["lists", list], enabled: false }).subscribe(
          () => {},
        ),
      dispose: () => client.clear(),
    };
  };
}

/** normy's core on TanStack Query's cache. An equal refetch keeps its reference, so normy skips it. */
async function normy() {
  const { createNormalizer } = await import("@normy/core");
  const createBase = await tanstack();
  const config = { getNormalizationObjectKey: ({ id }) => id && String(id) };

  return (options) => {
    const base = createBase(options);
    let normalizer = createNormalizer(config);
    let isFilling = false;
    base.client.getQueryCache().subscribe(({ type, action, query }) => {
      if (type === "removed") normalizer.removeQuery(query.queryHash);
      if (action?.type === "success" && !isFilling)
        normalizer.setQuery(query.queryHash, query.state.data);
    });
    return {
      ...base,
      update(id, fields) {
        for (const { queryKey, data } of normalizer.getQueriesToUpdate({ id, ...fields }))
          base.client.setQueryData(JSON.parse(queryKey), data);
      },
      // Each load copies normy's whole state, so a large one is put together from its parts.
      async fill(texts) {
        const whole = structuredClone(createNormalizer(config).getNormalizedData());
        isFilling = true;
        for (const [list, text] of texts.entries()) {
          const part = createNormalizer(config);
          part.setQuery(JSON.stringify(["lists", list]), await base.fetch(list, text));
          for (const name in whole) Object.assign(whole[name], part.getNormalizedData()[name]);
        }
        isFilling = false;
        normalizer = createNormalizer(config, whole);
      },
    };
  };
}

/** Only `JSON.parse`, as the yardstick. */
function parse() {
  return () => {
    let data;
    return { fetch: (_, text) => (data = JSON.parse(text)), read: () => data, dispose() {} };
  };
}

/** Each imports its library, and gives a function that makes an empty cache. */
export const libraries = {
  headgate: () => headgate(true),
  plain: () => headgate(false),
  tanstack,
  normy,
  parse,
};
