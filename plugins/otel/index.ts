import {
  context,
  isSpanContextValid,
  propagation,
  SpanKind,
  trace,
  type Attributes,
  type Context,
  type MeterProvider,
  type Span,
  type TracerProvider,
} from "@opentelemetry/api";
import type { ClientEvent, Next, Plugin, Request, RequestOptions, Result } from "headgate";
import { after, check, now, type Awaitable } from "headgate/kit";
// The events that plugins declare. The build checks each entry alone.
import type {} from "..";
import { createRedactor } from "../internal/secrets";
import {
  describeEndpoint,
  describeOutcome,
  describeUrl,
  endSpan,
  locate,
  REDACTED,
} from "./attributes";
import { followInstruments } from "./instruments";

/** The configuration of {@link otelPlugin}. */
export interface OtelConfig {
  /** Default: the global one. */
  tracerProvider?: TracerProvider;
  /** Default: the global one. */
  meterProvider?: MeterProvider;
  /** Whether requests to the client's own origin carry `traceparent`. Default true. */
  propagate?: boolean;
  /**
   * Says whether a param or a query value of this name is kept out of `url.full`; `undefined` leaves
   * it to the default rule, which knows names such as `token`, `signature` and `apiKey`.
   */
  isSecret?: (name: string) => boolean | undefined;
}

/**
 * Carries a call's context to its attempts. The active one may be that of another call, which shares its
 * request.
 */
const CALL_CONTEXT = /* @__PURE__ */ Symbol("call context");
type TracedOptions = RequestOptions & { [CALL_CONTEXT]?: Context };

/** A call that has not settled. It has a span once it reaches the plugin. */
interface OpenCall {
  parent: Context;
  span?: Span;
  endpoint?: Attributes;
}

function headersFor(active: Context, span: Span): Record<string, string> {
  const headers: Record<string, string> = {};
  const ids = span.spanContext();
  if (propagation.fields().length) propagation.inject(active, headers);
  else if (isSpanContextValid(ids)) {
    // No propagator is registered.
    headers.traceparent = `00-${ids.traceId}-${ids.spanId}-0${ids.traceFlags & 1}`;
  }
  return headers;
}

/** Notes on a call's span why it waited. */
function addWait(span: Span, event: ClientEvent): void {
  if (event.type === "retry") span.addEvent("headgate.retry", { "headgate.delay": event.delay });
  else if (event.type === "throttle") span.addEvent("headgate.throttle");
  else if (event.type === "auth" || (event.type === "limit" && event.step === "queued")) {
    span.addEvent(`headgate.${event.type}.${event.step}`);
  }
}

/**
 * Reports to OpenTelemetry: a span for each call, an HTTP client span for each attempt, and counters
 * of hits, joins, retries and refusals.
 */
export function otelPlugin(config: OtelConfig = {}): Plugin {
  const { tracerProvider, meterProvider, propagate = true, isSecret } = config;
  check(
    !tracerProvider || "getTracer" in Object(tracerProvider),
    "tracerProvider",
    "a TracerProvider",
  );
  check(!meterProvider || "getMeter" in Object(meterProvider), "meterProvider", "a MeterProvider");
  check(typeof propagate === "boolean", "propagate", "true or false");
  const redact = createRedactor(REDACTED, isSecret);
  const instruments = followInstruments(meterProvider);

  function startSpan(kind: SpanKind, attributes: Attributes, parent: Context): Span {
    const name = `${attributes["http.request.method"]} ${attributes["url.template"]}`;
    return (tracerProvider ?? trace)
      .getTracer("headgate")
      .startSpan(
        kind === SpanKind.CLIENT ? name : `headgate ${name}`,
        { kind, attributes },
        parent,
      );
  }

  return {
    name: "otel",
    priority: -1000,
    setup({ baseUrl, on }) {
      const calls = new Map<number, OpenCall>();
      /** By call, how its open attempt ended on the wire. An inner hook may answer otherwise. */
      const exchanges = new Map<number, Attributes | undefined>();

      const stopListening = on((event) => {
        // Taken now: without a context manager that follows promises, async headers would lose it.
        if (event.type === "call") return void calls.set(event.id, { parent: context.active() });
        if (!("id" in event)) return;
        if (event.type === "response" && exchanges.has(event.id)) {
          exchanges.set(event.id, describeOutcome(event.status, event.errorKind));
        }
        const { span, endpoint } = calls.get(event.id) ?? {};
        if (event.type === "settle") calls.delete(event.id);
        if (!span) return;
        if (event.type === "settle") {
          // An abort settles the call without waiting for the chain.
          const { status, source, errorKind: kind } = event;
          if (source === "cache") instruments().hits.add(1, endpoint);
          if (kind === "aborted") span.setAttribute("headgate.aborted", true);
          endSpan(span, {
            ...describeOutcome(status, kind),
            ...(source && { "headgate.source": source }),
          });
        } else if (event.type === "join") {
          const leader = calls.get(event.leader)?.span;
          if (leader) span.addLink({ context: leader.spanContext() });
          span.setAttribute("headgate.joined", true);
          instruments().joins.add(1, endpoint);
        } else addWait(span, event);
      });

      function handle(request: Request, next: Next): Awaitable<Result> {
        const call = calls.get(request.id);
        if (!call) return next(request);
        const endpoint = (call.endpoint = describeEndpoint(request, baseUrl));
        const attributes = {
          ...endpoint,
          "headgate.kind": request.kind,
          "headgate.cause": request.cause,
        };
        const span = (call.span = startSpan(SpanKind.INTERNAL, attributes, call.parent));
        const options: TracedOptions = { [CALL_CONTEXT]: trace.setSpan(call.parent, span) };
        const result = context.with(options[CALL_CONTEXT]!, () => next(request.with({ options })));
        return after(result, (outcome) => {
          if (outcome.error?.kind !== "refused") return outcome;
          const reason = { "headgate.refusal.reason": outcome.error.reason };
          if (span.isRecording()) span.setAttributes(reason);
          instruments().refusals.add(1, { ...endpoint, ...reason });
          return outcome;
        });
      }

      function attempt(request: Request, next: Next): Awaitable<Result> {
        const parent = (request.options as TracedOptions)[CALL_CONTEXT] ?? context.active();
        const endpoint = describeEndpoint(request, baseUrl);
        const resends = request.attempts;
        const attributes = {
          ...endpoint,
          "url.full": describeUrl(request, redact),
          ...(resends > 0 && { "http.request.resend_count": resends }),
        };
        const span = startSpan(SpanKind.CLIENT, attributes, parent);
        const active = trace.setSpan(parent, span);
        const isOwn = locate(request.url)?.origin === locate(baseUrl)?.origin;
        let startedAt: number | undefined;
        const traced = request.with({
          ...(propagate && isOwn && { headers: headersFor(active, span) }),
          onSend() {
            startedAt = now();
            exchanges.set(request.id, undefined);
            if (resends) instruments().retries.add(1, endpoint);
          },
        });
        const result = context.with(active, () => next(traced));
        return after(result, (answer) => {
          if (startedAt === undefined) {
            endSpan(span, { "headgate.sent": false });
            return answer;
          }
          const outcome =
            exchanges.get(request.id) ?? describeOutcome(answer.status, answer.error?.kind);
          exchanges.delete(request.id);
          instruments().duration.record((now() - startedAt) / 1000, { ...endpoint, ...outcome });
          endSpan(span, outcome);
          return answer;
        });
      }

      return {
        handle,
        attempt,
        dispose() {
          stopListening();
          for (const { span } of calls.values())
            if (span) endSpan(span, { "headgate.aborted": true });
          calls.clear();
        },
      };
    },
  };
}
