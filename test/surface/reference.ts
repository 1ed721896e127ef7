import ts from "typescript";
import { pathOf } from "./program";
import { statementsOf, type Export, type Surface } from "./surface";

const INTRODUCTION = `# Reference

<!-- Written from the JSDoc by test/surface/reference.ts. Update it with: npx vitest run test/surface -u -->

This page lists every export by entry point. Each name links to the page that explains it. Your editor
shows signatures, options, defaults and units from the JSDoc.`;

const TOOLKIT = "writing-a-plugin.md#the-toolkit";

/** The page that explains an export. The first pattern that matches `<source file> <name>` decides. */
const PAGES: [pattern: RegExp, page: string][] = [
  [/^core\/(deprecated|cache\/tags)|stored-limit| (createPrefetchIntent|requirePort)$/, TOOLKIT],
  [/ (FunctionErrorBody|FunctionInput|FunctionKey)$/, "functions.md"],
  [/^plugins\/priorities/, "writing-a-plugin.md#priority"],
  [/^plugins\/batch/, "batching.md"],
  [/outbox/, "offline.md"],
  [/entities/, "entities.md"],
  [/^plugins\/serial/, "mutations.md#serial-writes"],
  [/^core\/(call\/definition|adapters\/wrapper-types)/, "queries.md#shared-definitions"],
  [/\/activity/, "queries.md#global-loading-indicator"],
  [/ FailedCall$/, "errors.md#global-error-handling"],
  [/ TransformContext$/, "requests.md#envelopes"],
  [/ ReadObserverOptions$/, "queries.md#options"],
  [/^plugins\/recommended/, "client.md#plugins"],
  [/ Cause$/, "writing-a-plugin.md#the-request"],
  [/ CacheConfig$/, "caching.md"],
  [/ (fillPath|matchPath)$/, "requests.md#urls"],
  [/ ParameterStyle$/, "requests.md#query-strings"],
  [/ (form|urlencoded|json|Encoded|JsonBody)$/, "requests.md#request-bodies"],
  [/ (Progress|xhrTransport|Transport|TransportInit)$/, "uploads.md#progress"],
  [/ (success|failure|FailureDetails|Plugin\w+)$/, "writing-a-plugin.md"],
  [/ Tags$|^plugins\/invalidation/, "mutations.md#invalidation"],
  [/ PrefetchOptions$|^plugins\/prefetch/, "queries.md#prefetching"],
  [/ Grouping$/, "circuit-breaker.md#options"],
  [/^core\/call\/result/, "errors.md"],
  [/^core\/call\/events/, "client.md#events"],
  [/^core\/schema\/openapi/, "typescript.md#openapi"],
  [/^core\/schema\/hono/, "typescript.md#hono"],
  [/^core\/(schema\/schema|call\/(api|call))/, "typescript.md"],
  [/standard-schema|^plugins\/validate/, "typescript.md#validation"],
  [/^core\/pipeline\/request/, "writing-a-plugin.md#the-request"],
  [/^core\/(pipeline\/plugin|cache\/types)/, "writing-a-plugin.md"],
  [/suspense/, "react.md#suspense"],
  [/\/pages| \w+Pages\w*$/, "pagination.md"],
  [/[/-]reads/, "queries.md#parallel-queries"],
  [/\/queue| \w+Queue\w*$/, "uploads.md#queues"],
  [/\/subscription| \w+Subscription\w*$| Stream(Call|Source)$/, "realtime.md#subscriptions"],
  [/\/sse|^core\/observers\/stream| \w+SSE\w*$/, "realtime.md#server-sent-events"],
  [/^core\/ssr| ProvideClientOptions$/, "server-rendering.md"],
  [/^core\/adapters\/prefetch-intent/, "react.md#prefetching"],
  [/^core\/observers\/write/, "mutations.md"],
  [/^core\/observers/, "queries.md#without-a-framework"],
  [/^core\/(client\/client|call\/options)/, "client.md"],
  [/^core\/storage\/records/, "formats.md"],
  [/backend|limits-port/, "backends.md"],
  [/adaptive/, "circuit-breaker.md"],
  [/ Cost$/, "rate-limits.md#priority-weight-and-cost"],
  [/^core\/flow\/pacing\/learn/, "rate-limits.md#custom-headers-and-limits-in-the-body"],
  [/guard-fetch|request-limiter|^plugins\/rate-limit/, "rate-limits.md"],
  [/matcher|^plugins\/only/, "client.md#a-plugin-for-some-calls-only"],
  [/^core\/flow\/limiter/, "limiter.md"],
  [/memoize/, "memoize.md#memoize"],
  [/flow\/throttle/, "memoize.md#throttle"],
  [/^core\/flow\/schedule/, "scheduler.md"],
  [/^plugins\/(polling|refetch|debounce|internal\/page-state)/, "polling.md"],
  [/^plugins\/cache/, "caching.md"],
  [/^plugins\/deduplication/, "caching.md#deduplication"],
  [/^plugins\/retry/, "errors.md#retries"],
  [/^plugins\/throttle/, "rate-limits.md#throttling-a-query"],
  [/^plugins\/http-cache/, "caching.md#http-caching"],
  [/^plugins\/(internal\/)?optimistic/, "optimistic-updates.md"],
  [/^plugins\/persist/, "persistence.md"],
  [/^plugins\/sync/, "persistence.md#syncing-tabs"],
  [/^plugins\/auth/, "authentication.md"],
  [/^plugins\/devtools/, "devtools.md"],
  [/^plugins\/otel/, "tracing.md"],
  [/^plugins\/testing/, "testing.md"],
  [/^angular\/http/, "angular.md#httpclient"],
  [/^angular\//, "angular.md"],
  [/^react\//, "react.md"],
  [/^vue\//, "vue.md"],
  [/^svelte\//, "svelte.md"],
];

function pageOf({ name, symbol }: Export, toolkit: Export[]) {
  const place = `${statementsOf(symbol).map(pathOf)[0]} ${name}`;
  const page = PAGES.find(([pattern]) => pattern.test(place))?.[1];
  if (page) return page;
  if (toolkit.some((each) => each.symbol === symbol)) return TOOLKIT;
  throw new Error(`No page explains ${place}. Add it to PAGES in test/surface/reference.ts.`);
}

function summaryOf({ symbol }: Export, checker: ts.TypeChecker) {
  const deprecation = symbol.getJsDocTags(checker).find(({ name }) => name === "deprecated");
  if (deprecation) return `Deprecated. ${ts.displayPartsToString(deprecation.text)}`;
  return ts
    .displayPartsToString(symbol.getDocumentationComment(checker))
    .replace(/\{@link (\S+?)\s*\}/g, "`$1`")
    .replace(/\s+/g, " ")
    .split(/(?<=\.) /)[0];
}

/** Families of values whose summaries would repeat, so that one sentence describes them all. */
const FAMILIES: [pattern: RegExp, description: string][] = [
  [/_PRIORITY$/, "The built-in plugins' priorities"],
  [/^create(Use|Inject|Provide)(?!Outbox)/, "Each part of `create` alone, for a smaller bundle"],
];

const familyOf = ({ name }: Export) => FAMILIES.find(([pattern]) => pattern.test(name));

/** The text of docs/reference.md, before formatting. */
export function writeReference({ exportsByEntry, checker }: Surface) {
  const toolkit = exportsByEntry.get("headgate/kit")!;
  const linkTo = (each: Export) => `[\`${each.name}\`](${pageOf(each, toolkit)})`;
  const lineOf = (each: Export) => `- ${linkTo(each)}: ${summaryOf(each, checker)}`;
  // One name on each line keeps diffs and search results short.
  const paragraphOf = (label: string, list: Export[]) =>
    list.length ? [`${label}:\n${list.map(linkTo).join(",\n")}.`] : [];
  const blocks = [
    INTRODUCTION,
    [...exportsByEntry.keys()]
      .map((entry) => `[${entry}](#${entry.replaceAll("/", "")})`)
      .join(", "),
  ];
  for (const [entry, list] of exportsByEntry) {
    const values = list.filter(({ isValue }) => isValue);
    const types = list.filter(({ isValue }) => !isValue);
    const lines = values.filter((each) => !familyOf(each)).map(lineOf);
    blocks.push(`## ${entry}`, lines.join("\n"));
    for (const family of FAMILIES) {
      const members = values.filter((each) => familyOf(each) === family);
      blocks.push(...paragraphOf(family[1], members));
    }
    blocks.push(...paragraphOf("Types", types));
  }
  return blocks.join("\n\n");
}
