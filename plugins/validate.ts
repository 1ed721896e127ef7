import {
  failure,
  type Failure,
  type Plugin,
  type Request,
  type Result,
  type SchemaIssue,
  type StandardSchema,
  type Success,
} from "headgate";
import { after, check, guard, isPromise, now, type Awaitable } from "headgate/kit";

declare module "headgate" {
  /* eslint-disable @typescript-eslint/no-unused-vars -- merging needs the same parameters */
  interface PluginReadOptions<Schema, Output> {
    /** Validates the response, and makes its output this reader's data. Default: none. */
    schema?: StandardSchema<Output>;
  }
  interface PluginWriteOptions<Schema, Output> {
    /** Validates the response, and makes its output this write's data. Default: none. */
    schema?: StandardSchema<Output>;
  }
  /* eslint-enable @typescript-eslint/no-unused-vars */
}

/** A schema's output, or why there is none. */
type Outcome = { data: unknown; failed?: undefined } | { failed: Failure };

/** What is known about one body. */
interface Body {
  data: unknown;
  outcomes: WeakMap<StandardSchema, Awaitable<Outcome>>;
  /** The latest failure. An equal one takes its identity, so that readers see no change. */
  failed?: Failure;
  /** When readers were last told of an asynchronous outcome, and how many such rounds led to it. */
  toldAt: number;
  round: number;
}

// Telling a reader of an outcome renders it, and a schema written inline is then a new one with a
// new outcome to tell. Rounds that follow one another within ECHO milliseconds end after ROUNDS.
const ECHO = 1000;
const ROUNDS = 4;

/** The first issue, led by the path of its field: `items[0].price: expected a number`. */
function describeIssues([first, ...others]: readonly SchemaIssue[]): string {
  const path = Array.from(first?.path ?? [], (step) => {
    const key = typeof step === "object" ? step.key : step;
    return typeof key === "number" ? `[${key}]` : `.${String(key)}`;
  }).join("");
  const field = path.replace(/^\./, "") || "the body";
  const more = others.length ? ` (and ${others.length} more)` : "";
  return `${field} fails its schema: ${first?.message ?? "no reason given"}${more}`;
}

function run(schema: StandardSchema, response: Success, request: Request): Awaitable<Outcome> {
  const { data, status, headers } = response;
  return guard(
    () =>
      after(schema["~standard"].validate(data), (verdict): Outcome => {
        if (!verdict.issues) return { data: verdict.value };
        const words = describeIssues(verdict.issues);
        const failed = failure(request, "invalid-response", words, { status, headers });
        failed.error.cause = verdict.issues;
        return { failed };
      }),
    (cause) => ({ failed: failure(request, "plugin", cause) }),
  );
}

function present(response: Success, outcome: Outcome): Result {
  return outcome.failed ?? { ...response, data: outcome.data };
}

/**
 * Adds the `schema` option, which takes any Standard Schema. The store keeps the server's body, and
 * each caller and reader gets the output of its own schema.
 */
export function validatePlugin(): Plugin<"schema"> {
  return {
    name: "validate",
    priority: -45,
    setup({ store }) {
      // By entry, then by data: an optimistic layer shows other data than the entry holds.
      const bodies = new WeakMap<object, WeakMap<object, Body>>();

      function bodyOf({ data, headers }: Success, request: Request): Body {
        // Writes have no entry, but those that share a response share its headers.
        const entry =
          request.kind === "read" ? (request.entry ?? store.get(request.key)) : undefined;
        const holder = entry ?? headers;
        const byData = bodies.get(holder) ?? new WeakMap<object, Body>();
        const key = Object(data) === data ? (data as object) : holder;
        let body = byData.get(key);
        if (!body || !Object.is(body.data, data)) {
          body = { data, outcomes: new WeakMap(), toldAt: -Infinity, round: 0 };
          bodies.set(holder, byData.set(key, body));
        }
        return body;
      }

      function outcomeOf(
        schema: StandardSchema,
        response: Success,
        request: Request,
      ): Awaitable<Outcome> {
        const body = bodyOf(response, request);
        const known = body.outcomes.get(schema);
        if (known) return known;
        const round = now() - body.toldAt < ECHO ? body.round + 1 : 0;
        const running = run(schema, response, request);
        const outcome = after(running, (settled) => {
          if (settled.failed) {
            if (body.failed?.error.message !== settled.failed.error.message) {
              body.failed = settled.failed;
            }
            settled = { failed: body.failed };
          }
          body.outcomes.set(schema, settled);
          const entry = isPromise(running) && round < ROUNDS && store.get(request.key);
          if (entry) {
            body.toldAt = now();
            body.round = round;
            store.notify(entry);
          }
          return settled;
        });
        body.outcomes.set(schema, outcome);
        return outcome;
      }

      return {
        prepare({ options: { schema } }) {
          const isSchema = typeof schema?.["~standard"]?.validate === "function";
          check(schema === undefined || isSchema, "schema", "a Standard Schema");
        },

        handle(request, next) {
          const { entry, options } = request;
          const { schema } = options;
          if (!schema) return next(request);
          const read = (wasEmpty: boolean): Awaitable<Result> =>
            after(next(request), (result) => {
              if (!result.ok) return result;
              return after(outcomeOf(schema, result, request), (outcome) => {
                // Only this response: a later one, stored or in flight, may well be valid.
                if (outcome.failed && entry && Object.is(entry.data, result.data)) {
                  store.expire(entry, entry.sequence);
                  // It came from storage, where it would fail the first call of every run.
                  if (wasEmpty && result.source === "cache" && !result.stale) return read(false);
                }
                return present(result, outcome);
              });
            });
          return read(!entry?.status);
        },

        view(stored, request) {
          const { schema } = request.options;
          if (!schema) return stored;
          const outcome = outcomeOf(schema, stored, request);
          return isPromise(outcome) ? undefined : present(stored, outcome);
        },
      };
    },
  };
}
