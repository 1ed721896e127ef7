import { context, metrics, propagation, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { W3CTraceContextPropagator } from "@opentelemetry/core";
import {
  AggregationTemporality,
  InMemoryMetricExporter,
  MeterProvider,
  PeriodicExportingMetricReader,
} from "@opentelemetry/sdk-metrics";
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-base";
import { Headgate, type ClientOptions } from "headgate";
import { otelPlugin, type OtelConfig } from "headgate/otel";
import {
  authPlugin,
  cachePlugin,
  deduplicationPlugin,
  httpCachePlugin,
  only,
  rateLimitPlugin,
  retryPlugin,
  throttlePlugin,
} from "headgate/plugins";
import { afterEach, expect, it, onTestFinished, vi } from "vitest";
import { createNetwork, json, shuffled } from "../support/api";
import { serve } from "../support/loopback";

function createSdk() {
  const exporter = new InMemorySpanExporter();
  const tracerProvider = new BasicTracerProvider({
    spanProcessors: [new SimpleSpanProcessor(exporter)],
  });
  const reader = new PeriodicExportingMetricReader({
    exporter: new InMemoryMetricExporter(AggregationTemporality.CUMULATIVE),
  });
  const meterProvider = new MeterProvider({ readers: [reader] });
  onTestFinished(() => meterProvider.shutdown());
  const spansOf = (kind: SpanKind) => () =>
    exporter.getFinishedSpans().filter((span) => span.kind === kind);
  const points = async (name: string) =>
    (await reader.collect()).resourceMetrics.scopeMetrics
      .flatMap(({ metrics }) => metrics)
      .find(({ descriptor }) => descriptor.name === name)?.dataPoints;
  return {
    providers: { tracerProvider, meterProvider },
    calls: spansOf(SpanKind.INTERNAL),
    attempts: spansOf(SpanKind.CLIENT),
    points,
  };
}

function setUp(
  answer?: Parameters<typeof createNetwork>[0],
  {
    baseUrl = "https://shop.example/api",
    config,
    ...options
  }: ClientOptions & { baseUrl?: string; config?: OtelConfig } = {},
) {
  const sdk = createSdk();
  const { fetch, sent } = createNetwork(answer);
  const client = new Headgate(baseUrl, { fetch, ...options }).use(
    shuffled([
      otelPlugin({ ...sdk.providers, ...config }),
      cachePlugin({ staleTime: 60_000 }),
      deduplicationPlugin(),
      retryPlugin({ delay: 1 }),
      throttlePlugin(),
      rateLimitPlugin({ concurrency: 1, learn: false }),
    ]),
  );
  return { ...sdk, client, api: client.api, sent };
}

afterEach(() => [context, metrics, propagation, trace].forEach((api) => api.disable()));

it("makes a span for the call and one for each attempt, by the HTTP conventions", async () => {
  const { api, calls, attempts, sent, points } = setUp((_, index) =>
    json({}, { status: index ? 200 : 503 }),
  );
  await api("orders/:id").GET({ params: { id: 7 }, query: { page: 2 } });
  const endpoint = {
    "http.request.method": "GET",
    "url.template": "/api/orders/:id",
    "server.address": "shop.example",
    "server.port": 443,
  };
  const common = { ...endpoint, "url.full": "https://shop.example/api/orders/7?page=2" };
  expect(attempts().map(({ attributes }) => attributes)).toEqual([
    { ...common, "http.response.status_code": 503, "error.type": "503" },
    { ...common, "http.response.status_code": 200, "http.request.resend_count": 1 },
  ]);
  expect(attempts().map(({ name, status }) => [name, status.code])).toEqual([
    ["GET /api/orders/:id", SpanStatusCode.ERROR],
    ["GET /api/orders/:id", SpanStatusCode.UNSET],
  ]);
  expect(calls()).toHaveLength(1);
  const call = calls()[0]!;
  expect(call.name).toBe("headgate GET /api/orders/:id");
  expect(call.status.code).toBe(SpanStatusCode.UNSET);
  expect(call.events.map(({ name }) => name)).toContain("headgate.retry");
  attempts().forEach((span, index) => {
    const { traceId, spanId } = span.spanContext();
    expect(span.parentSpanContext?.spanId).toBe(call.spanContext().spanId);
    expect(sent[index]!.headers.get("traceparent")).toBe(`00-${traceId}-${spanId}-01`);
  });
  expect(await points("headgate.retries")).toMatchObject([{ value: 1, attributes: endpoint }]);
  expect(await points("http.client.request.duration")).toMatchObject([
    { value: { count: 1 } },
    { value: { count: 1 } },
  ]);
});

it("counts hits, joins and refusals, which make no attempt", async () => {
  const { api, calls, attempts, points } = setUp(({ path }) =>
    json({}, { status: path === "gone" ? 404 : 200 }),
  );
  await Promise.all([api("me").GET(), api("me").GET()]);
  await api("me").GET();
  await api("gone").GET({ throttle: 60_000 });
  await api("gone").GET({ throttle: 60_000 });
  expect(attempts()).toHaveLength(2);
  const [leader, joiner, hit, , refused] = calls();
  expect(joiner!.links[0]?.context.spanId).toBe(leader!.spanContext().spanId);
  expect(hit!.attributes["headgate.source"]).toBe("cache");
  expect(refused!.attributes).toMatchObject({
    "error.type": "refused",
    "headgate.refusal.reason": "throttled",
  });
  expect(await points("headgate.hits")).toMatchObject([{ value: 1 }]);
  expect(await points("headgate.joins")).toMatchObject([{ value: 1 }]);
  expect(await points("headgate.refusals")).toMatchObject([
    { value: 1, attributes: { "headgate.refusal.reason": "throttled" } },
  ]);
});

it("keeps secrets out of every span", async () => {
  const { api, calls, attempts } = setUp(() => Promise.reject(new Error("failed with hush")), {
    baseUrl: "https://ada:hush@shop.example:8443/api?api_key=hush",
    headers: { authorization: "Bearer hush" },
    config: { isSecret: (name) => name === "email" || undefined },
  });
  const query = {
    "X-Amz-Signature": "hush",
    sig: "hush",
    AWSAccessKeyId: "hush",
    email: "hush",
    user: { password: "hush" },
    next: "/in?token=hush",
    author: "ada",
  };
  await api("reset/:token").POST({ params: { token: "hush é" }, query, body: "hush" });
  const spans = [...calls(), ...attempts()].map(({ name, attributes, status, events }) => [
    name,
    attributes,
    status,
    events,
  ]);
  expect(JSON.stringify(spans)).not.toContain("hush");
  const url = attempts()[0]!.attributes["url.full"];
  expect(url).toContain(
    "https://REDACTED:REDACTED@shop.example:8443/api/reset/REDACTED?api_key=REDACTED&",
  );
  expect(url).toContain("author=ada");
  expect(attempts()[0]!.attributes).toMatchObject({ "error.type": "network", "server.port": 8443 });
});

it("ends spans on a timeout, an abort and disposal, and only the first is an error", async () => {
  const { api, client, calls, attempts, sent } = setUp();
  await api("slow").GET({ timeout: 1, retries: 0 });
  const controller = new AbortController();
  const aborted = api("left").GET({ signal: controller.signal });
  await vi.waitFor(() => expect(sent).toHaveLength(2));
  controller.abort();
  await aborted;
  void api("disposed").GET();
  await vi.waitFor(() => expect(sent).toHaveLength(3));
  await client.dispose();
  await vi.waitFor(() => expect(attempts()).toHaveLength(3));
  for (const spans of [calls(), attempts()]) {
    expect(spans.map(({ attributes }) => attributes["error.type"])).toEqual([
      "timeout",
      undefined,
      undefined,
    ]);
  }
});

it("follows an SDK registered later, and gives queued attempts their own parents", async () => {
  const seen: unknown[] = [];
  const site = await serve(
    ({ headers }, response) => (seen.push(headers.traceparent), response.end()),
  );
  onTestFinished(site.close);
  const client = new Headgate(site.url, { headers: async () => ({}) }).use([
    otelPlugin(),
    rateLimitPlugin({ concurrency: 1 }),
  ]);
  await client.api("early").GET();
  expect(seen.splice(0)).toEqual([undefined]);

  const { providers, calls, attempts, points } = createSdk();
  trace.setGlobalTracerProvider(providers.tracerProvider);
  metrics.setGlobalMeterProvider(providers.meterProvider);
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  propagation.setGlobalPropagator(new W3CTraceContextPropagator());
  const parents = await Promise.all(
    ["a", "b", "c"].map((name) =>
      trace
        .getTracer("app")
        .startActiveSpan(name, async (span) => (await client.api(name).GET(), span.spanContext())),
    ),
  );
  expect(calls().map((span) => span.parentSpanContext?.spanId)).toEqual(
    parents.map(({ spanId }) => spanId),
  );
  expect(seen).toEqual(
    attempts().map(
      (span, index) => `00-${parents[index]!.traceId}-${span.spanContext().spanId}-01`,
    ),
  );
  expect(await points("http.client.request.duration")).toHaveLength(3);
});

it("sends no traceparent to another origin, or when told not to", async () => {
  const quiet = setUp(() => 1, { config: { propagate: false } });
  await quiet.api("orders").GET();
  expect(quiet.sent[0]!.headers.has("traceparent")).toBe(false);

  const { client, sent } = setUp(() => 1);
  const moved = client.use([
    {
      name: "move",
      setup: () => ({
        handle: (request, next) =>
          next(Object.assign(request.with({}), { url: "https://other.example/" })),
      }),
    },
  ]);
  await moved.api("orders").GET();
  expect([sent[0]!.url, sent[0]!.headers.has("traceparent")]).toEqual([
    "https://other.example/",
    false,
  ]);
});

it("can be scoped with only, and takes a relative base URL", async () => {
  const { providers, calls, attempts } = createSdk();
  const { api } = new Headgate(
    "/api",
    createNetwork(() => 1),
  ).use([only(otelPlugin(providers), { exclude: ["health"] })]);
  await Promise.all([api("health").GET(), api("orders").GET()]);
  expect(calls()).toHaveLength(1);
  expect(attempts().map(({ attributes }) => attributes["url.full"])).toEqual(["/api/orders"]);
  expect(() => otelPlugin({ tracerProvider: {} as never })).toThrow("tracerProvider must be");
  expect(() => otelPlugin({ isSecret: false as never })).toThrow("isSecret must be a function");
});

it("gives a revalidation's attempt the server's 304", async () => {
  const { providers, attempts, calls } = createSdk();
  const { fetch } = createNetwork((_, index) =>
    index ? new Response(null, { status: 304 }) : json(1, { headers: { etag: '"a"' } }),
  );
  const { api } = new Headgate("/api", { fetch }).use([otelPlugin(providers), httpCachePlugin()]);
  await api("a").GET();
  await api("a").GET();
  const statuses = [...attempts(), ...calls()].map(
    ({ attributes }) => attributes["http.response.status_code"],
  );
  expect(statuses).toEqual([200, 304, 200, 200]);
});

it("counts no request and no error for an attempt held back during a refresh", async () => {
  const { providers, attempts, points } = createSdk();
  let token = "old";
  const { fetch, sent } = createNetwork(({ headers }) =>
    json(1, { status: headers.get("authorization") === "Bearer new" ? 200 : 401 }),
  );
  const refresh = async () => {
    await vi.waitFor(() => expect(attempts()).toHaveLength(5));
    token = "new";
  };
  const { api } = new Headgate("/api", { fetch }).use([
    otelPlugin(providers),
    authPlugin({ token: () => token, refresh }),
    rateLimitPlugin({ concurrency: 1, learn: false }),
  ]);
  await Promise.all([..."abcde"].map((path) => api(path).GET()));
  const held = attempts().filter(({ attributes }) => attributes["headgate.sent"] === false);
  expect(held.length).toBeGreaterThan(0);
  expect(held.filter(({ status }) => status.code === SpanStatusCode.ERROR)).toEqual([]);
  const counts = (await points("http.client.request.duration"))!.map(
    ({ value }) => (value as { count: number }).count,
  );
  expect(counts.reduce((sum, count) => sum + count)).toBe(sent.length);
});

it("says why a call waited for the limiter, and that an attempt was rate-limited", async () => {
  const { providers, calls } = createSdk();
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const headers = { "retry-after": "2", "x-ratelimit-resource": "private-bucket" };
  const { fetch } = createNetwork((_, index) => json({}, index ? {} : { status: 429, headers }));
  const { api } = new Headgate("https://shop.example/api", { fetch }).use(
    shuffled([otelPlugin(providers), retryPlugin(), rateLimitPlugin()]),
  );
  const call = api("orders").GET();
  await vi.advanceTimersByTimeAsync(3000);
  await call;
  expect(calls()[0]!.events.map(({ name, attributes }) => [name, attributes])).toEqual([
    ["headgate.limit.rate_limited", {}],
    ["headgate.retry", { "headgate.delay": 2000 }],
    ["headgate.limit.queued", { "headgate.limit.reason": "rate-limited" }],
    [
      "headgate.limit.started",
      { "headgate.limit.reason": "rate-limited", "headgate.limit.waited": 2000 },
    ],
  ]);
});
