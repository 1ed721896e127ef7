import ts from "typescript";
import { pathOf } from "./program";
import { statementsOf, type Export, type Surface } from "./surface";

const INTRODUCTION = `# Reference

<!-- Written from the JSDoc by test/surface/reference.ts. Update it with: npx vitest run test/surface -u -->

Every export, by entry. Each name links to the page that explains it. Options, defaults and units are in
the JSDoc that your editor shows, and full signatures in
[the report of public types](../test/surface/public-types.txt).`;

const TOOLKIT = "writing-a-plugin.md#the-toolkit";

/** The page that explains an export. The first pattern that matches `<source file> <name>` decides. */
const PAGES: [pattern: RegExp, page: string][] = [
  [/^core\/(deprecated|cache\/tags)|stored-limit| (createPrefetchIntent|requirePort)$/, TOOLKIT],
  [/ (Thrown|FunctionInput|FunctionKey)$/, "functions.md"],
  [/^core\/pipeline\/batch/, "writing-a-plugin.md#calls-as-data"],
  [/^plugins\/priorities/, "writing-a-plugin.md#priority"],
  [/^plugins\/batch/, "batching.md"],
  [/outbox/, "offline.md"],
  [/entities/, "entities.md"],
  [/^plugins\/serial/, "plugins.md#serial-writes"],
  [/^core\/(call\/definition|adapters\/wrapper-types)/, "definitions.md"],
  [/\/activity| FailedCall$/, "global-states.md"],
  [/ TransformContext$/, "envelopes.md"],
  [/ ReadObserverOptions$/, "react.md#read"],
  [/^plugins\/recommended/, "plugins.md"],
  [/ Cause$/, "writing-a-plugin.md#the-request"],
  [/ CacheConfig$/, "plugins.md#cache"],
  [/ (fillPath|matchPath)$/, "requests.md#urls"],
  [/ ParameterStyle$/, "requests.md#styles"],
  [/ (form|urlencoded|json|Encoded|JsonBody)$/, "requests.md#bodies"],
  [/ (Progress|xhrTransport|Transport|TransportInit)$/, "progress.md"],
  [/ (success|failure|FailureDetails|Plugin\w+)$/, "writing-a-plugin.md"],
  [/ Tags$|^plugins\/invalidation/, "invalidation.md"],
  [/ PrefetchOptions$|^plugins\/prefetch/, "plugins.md#prefetch"],
  [/ Grouping$/, "adaptive.md#groups"],
  [/^core\/call\/result/, "client.md#results-and-errors"],
  [/^core\/call\/events/, "client.md#events"],
  [/^core\/schema\/openapi/, "types.md#from-openapi"],
  [/^core\/schema\/hono/, "types.md#from-hono"],
  [/^core\/(schema\/schema|call\/(api|call))/, "types.md"],
  [/standard-schema|^plugins\/validate/, "validation.md"],
  [/^core\/pipeline\/request/, "writing-a-plugin.md#the-request"],
  [/^core\/(pipeline\/plugin|cache\/types)/, "writing-a-plugin.md"],
  [/suspense/, "suspense.md"],
  [/\/pages| \w+Pages\w*$/, "pages.md"],
  [/[/-]reads/, "lists-of-reads.md"],
  [/\/queue| \w+Queue\w*$/, "queues.md"],
  [/\/subscription| \w+Subscription\w*$| Stream(Call|Source)$/, "subscriptions.md"],
  [/\/sse|^core\/observers\/stream| \w+SSE\w*$/, "streams.md"],
  [/^core\/ssr| ProvideClientOptions$/, "server-rendering.md"],
  [/^core\/adapters\/prefetch-intent/, "react.md#prefetch"],
  [/^core\/observers/, "client.md#without-a-framework"],
  [/^core\/(client\/client|call\/options)/, "client.md"],
  [/^core\/storage\/records/, "formats.md"],
  [/backend|limits-port/, "backends.md"],
  [/adaptive/, "adaptive.md"],
  [/ Cost$/, "rate-limits.md#weight-and-cost"],
  [/^core\/flow\/pacing\/lesson/, "rate-limits.md#limits-in-a-body-or-in-other-headers"],
  [/guard-fetch|request-limiter|^plugins\/rate-limit/, "rate-limits.md"],
  [/matcher|^plugins\/only/, "plugins.md#a-plugin-for-some-calls-only"],
  [/^core\/flow\/limiter/, "limiter.md"],
  [/memoize/, "memoize.md"],
  [/flow\/throttle/, "throttle.md"],
  [/^core\/flow\/schedule/, "scheduler.md"],
  [/^plugins\/(polling|refetch|debounce|internal\/page-state)/, "live-data.md"],
  [/^plugins\/cache/, "plugins.md#cache"],
  [/^plugins\/deduplication/, "plugins.md#deduplication"],
  [/^plugins\/retry/, "plugins.md#retry"],
  [/^plugins\/throttle/, "plugins.md#throttle"],
  [/^plugins\/http-cache/, "http-caching.md"],
  [/^plugins\/(internal\/)?optimistic/, "optimistic.md"],
  [/^plugins\/persist/, "persistence.md"],
  [/^plugins\/sync/, "sync.md"],
  [/^plugins\/auth/, "auth.md"],
  [/^plugins\/devtools/, "devtools.md"],
  [/^plugins\/otel/, "tracing.md"],
  [/^plugins\/testing/, "testing.md"],
  [/^angular\/http/, "angular-http.md"],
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

/** The text of docs/reference.md, before formatting. */
export function writeReference({ exportsByEntry, checker }: Surface) {
  const toolkit = exportsByEntry.get("headgate/kit")!;
  const lineOf = (each: Export) =>
    `- [\`${each.name}\`](${pageOf(each, toolkit)}): ${summaryOf(each, checker)}`;
  const blocks = [INTRODUCTION];
  blocks.push(
    [...exportsByEntry.keys()]
      .map((entry) => `[${entry}](#${entry.replaceAll("/", "")})`)
      .join(" · "),
  );
  for (const [entry, list] of exportsByEntry) {
    const values = list.filter(({ isValue }) => isValue).map(lineOf);
    const types = list.filter(({ isValue }) => !isValue).map(lineOf);
    blocks.push(`## ${entry}`, values.join("\n"));
    if (types.length) blocks.push("Types:", types.join("\n"));
  }
  return blocks.join("\n\n");
}
