import {
  context,
  isSpanContextValid,
  propagation,
  SpanKind,
  trace,
  TraceFlags,
  type Attributes,
  type Context,
  type MeterProvider,
  type Span,
  type TracerProvider,
} from "@opentelemetry/api";
import type {
  ClientEvent,
  EventFields,
  Next,
  OutcomeEvent,
  Plugin,
  Request,
  RequestOptions,
  Result,
} from "headgate";
import { after, check, now, type Awaitable } from "headgate/kit";
import { warnOfUnknownOptions } from "../../core/internal";
// Brings in the event types that other plugins declare, since the build checks each entry alone.
import type {} from "..";
import { createRedactor } from "../internal/secrets";
import { OTEL_PRIORITY } from "../priorities";
import {
  endpointAttributes,
  endSpan,
  outcomeAttributes,
  REDACTED,
  redactedUrl,
  resolveUrl,
} from "./attributes";
import { lazyInstruments } from "./instruments";

/** The configuration of {@link otelPlugin}. */
export interface OtelConfig {
  /** Where spans are reported. Default: the global provider. */
  tracerProvider?: TracerProvider;
  /** Where metrics are reported. Default: the global provider. */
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
 * The option that carries a call's trace context to its attempts. The active context will not do:
 * it may belong to another call that shares the request.
 */
const CALL_CONTEXT = /* @__PURE__ */ Symbol("call context");
type TracedOptions = RequestOptions & { [CALL_CONTEXT]?: Context };

/** A call that has not settled. It has a span once it reaches the plugin. */
interface OpenCall {
  parent: Context;
  span?: Span;
  endpoint?: Attributes;
}

/** The headers that pass the trace on to the server. */
function traceHeaders(active: Context, span: Span): Record<string, string> {
  const headers: Record<string, string> = {};
  const ids = span.spanContext();
  const hasPropagator = propagation.fields().length > 0;
  if (hasPropagator) {
    propagation.inject(active, headers);
  } else if (isSpanContextValid(ids)) {
    const flags = ids.traceFlags & TraceFlags.SAMPLED ? "01" : "00";
    headers.traceparent = `00-${ids.traceId}-${ids.spanId}-${flags}`;
  }
  return headers;
}

/** The bucket and the unit are left out, as is all other text from the server. */
function addLimitEvent(span: Span, event: EventFields["limit"]): void {
  const { step, reason, waited, rateLimited } = event;
  const attributes = { "headgate.limit.reason": reason };
  if (step === "queued") {
    span.addEvent("headgate.limit.queued", attributes);
  } else if (step === "started" && reason) {
    span.addEvent("headgate.limit.started", { ...attributes, "headgate.limit.waited": waited });
  } else if (rateLimited) {
    span.addEvent("headgate.limit.rate_limited");
  }
}

/** Notes on a call's span why it waited. */
function addWaitEvent(span: Span, event: ClientEvent): void {
  if (event.type === "retry") {
    span.addEvent("headgate.retry", { "headgate.delay": event.delay });
  } else if (event.type === "throttle") {
    span.addEvent("headgate.throttle");
  } else if (event.type === "auth") {
    span.addEvent(`headgate.auth.${event.step}`);
  } else if (event.type === "limit") {
    addLimitEvent(span, event);
  }
}

/**
 * Reports to OpenTelemetry: a span for each call, an HTTP client span for each attempt, and
 * counters of hits, joins, retries and refusals. An attempt's status is the server's, so a
 * revalidation shows its 304. An attempt that was not sent is no error and counts in no metric. A
 * function's call has no server and no `traceparent`, and its template is the key's first item, as
 * in `/users/*`.
 */
export function otelPlugin(config: OtelConfig = {}): Plugin {
  warnOfUnknownOptions("otelPlugin", config, [
    "tracerProvider",
    "meterProvider",
    "propagate",
    "isSecret",
  ]);
  const { tracerProvider, meterProvider, propagate = true, isSecret } = config;
  check(
    !tracerProvider || "getTracer" in Object(tracerProvider),
    "tracerProvider",
    "a TracerProvider",
  );
  check(!meterProvider || "getMeter" in Object(meterProvider), "meterProvider", "a MeterProvider");
  check(typeof propagate === "boolean", "propagate", "true or false");
  const redact = createRedactor(REDACTED, isSecret);
  const instruments = lazyInstruments(meterProvider);

  function startSpan(kind: SpanKind, attributes: Attributes, parent: Context): Span {
    const endpoint = `${attributes["http.request.method"]} ${attributes["url.template"]}`;
    const name = kind === SpanKind.CLIENT ? endpoint : `headgate ${endpoint}`;
    const tracer = (tracerProvider ?? trace).getTracer("headgate");
    return tracer.startSpan(name, { kind, attributes }, parent);
  }

  return {
    name: "otel",
    priority: OTEL_PRIORITY,
    setup({ baseUrl, on }) {
      const calls = new Map<number, OpenCall>();
      /** By call id, how its current attempt ended on the wire. An inner hook may change the result. */
      const wireOutcomes = new Map<number, Attributes | undefined>();

      function onEvent(event: ClientEvent): void {
        if (event.type === "call") {
          // Taken now: without a context manager that follows promises, async headers would lose it.
          calls.set(event.id, { parent: context.active() });
          return;
        }
        if (!("id" in event)) return;
        if (event.type === "response" && wireOutcomes.has(event.id)) {
          wireOutcomes.set(event.id, outcomeAttributes(event.status, event.errorKind));
        }
        const { span, endpoint } = calls.get(event.id) ?? {};
        if (event.type === "settle") calls.delete(event.id);
        if (!span) return;
        if (event.type === "settle") endCallSpan(span, endpoint, event);
        else if (event.type === "join") recordJoin(span, endpoint, event.leader);
        else addWaitEvent(span, event);
      }

      // Called on `settle` and not from `handle`: an abort settles a call without waiting for the chain.
      function endCallSpan(
        span: Span,
        endpoint: Attributes | undefined,
        outcome: OutcomeEvent,
      ): void {
        const { status, source, errorKind } = outcome;
        if (source === "cache") instruments().hits.add(1, endpoint);
        if (errorKind === "aborted") span.setAttribute("headgate.aborted", true);
        const attributes = outcomeAttributes(status, errorKind);
        if (source) attributes["headgate.source"] = source;
        endSpan(span, attributes);
      }

      function recordJoin(span: Span, endpoint: Attributes | undefined, leaderId: number): void {
        const leader = calls.get(leaderId)?.span;
        if (leader) span.addLink({ context: leader.spanContext() });
        span.setAttribute("headgate.joined", true);
        instruments().joins.add(1, endpoint);
      }

      function handle(request: Request, next: Next): Awaitable<Result> {
        const call = calls.get(request.id);
        if (!call) return next(request);
        const endpoint = endpointAttributes(request, baseUrl);
        const attributes = {
          ...endpoint,
          "headgate.kind": request.kind,
          "headgate.cause": request.cause,
        };
        const span = startSpan(SpanKind.INTERNAL, attributes, call.parent);
        call.endpoint = endpoint;
        call.span = span;
        const callContext = trace.setSpan(call.parent, span);
        const options: TracedOptions = { [CALL_CONTEXT]: callContext };
        const result = context.with(callContext, () => next(request.with({ options })));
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
        const endpoint = endpointAttributes(request, baseUrl);
        const resends = request.attempts;
        const attributes: Attributes = { ...endpoint, "url.full": redactedUrl(request, redact) };
        if (resends > 0) attributes["http.request.resend_count"] = resends;
        const span = startSpan(SpanKind.CLIENT, attributes, parent);
        const active = trace.setSpan(parent, span);
        const isOwnOrigin =
          request.source === "http" &&
          resolveUrl(request.url)?.origin === resolveUrl(baseUrl)?.origin;
        let startedAt: number | undefined;
        const traced = request.with({
          headers: propagate && isOwnOrigin ? traceHeaders(active, span) : undefined,
          onSend() {
            startedAt = now();
            wireOutcomes.set(request.id, undefined);
            if (resends > 0) instruments().retries.add(1, endpoint);
          },
        });
        const result = context.with(active, () => next(traced));
        return after(result, (answer) => {
          if (startedAt === undefined) {
            endSpan(span, { "headgate.sent": false });
            return answer;
          }
          const outcome =
            wireOutcomes.get(request.id) ?? outcomeAttributes(answer.status, answer.error?.kind);
          wireOutcomes.delete(request.id);
          instruments().duration.record((now() - startedAt) / 1000, { ...endpoint, ...outcome });
          endSpan(span, outcome);
          return answer;
        });
      }

      const stopListening = on(onEvent);
      return {
        handle,
        attempt,
        dispose() {
          stopListening();
          for (const { span } of calls.values()) {
            if (span) endSpan(span, { "headgate.aborted": true });
          }
          calls.clear();
        },
      };
    },
  };
}
