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
import { isPatched, type CoreStore } from "../core/internal";
import { VALIDATE_PRIORITY } from "./priorities";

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

/** A schema's output, or the failure that takes its place. */
type Outcome = { data: unknown; failed?: undefined } | { failed: Failure };

/** The cached validations of one response body. */
interface Validations {
  data: unknown;
  bySchema: WeakMap<StandardSchema, Awaitable<Outcome>>;
  /** An equal failure reuses this object, so that readers see no change. */
  lastFailure?: Failure;
  /** When readers were last notified of an asynchronous outcome. */
  notifiedAt: number;
  /** How many notifications in quick succession came before that one. */
  chainLength: number;
}

// Notifying a reader of an asynchronous outcome renders it. A schema written inline is then a new
// object, whose outcome would notify the reader again, without end. So notifications less than
// MAX_CHAIN_GAP milliseconds apart count as a chain, which stops after MAX_CHAIN_LENGTH.
const MAX_CHAIN_GAP = 1000;
const MAX_CHAIN_LENGTH = 4;

/** The first issue, after the path of its field: `items[0].price fails its schema: …`. */
function describeIssues([first, ...others]: readonly SchemaIssue[]): string {
  const path = Array.from(first?.path ?? [], (segment) => {
    const key = typeof segment === "object" ? segment.key : segment;
    return typeof key === "number" ? `[${key}]` : `.${String(key)}`;
  }).join("");
  const field = path.replace(/^\./, "") || "the body";
  const more = others.length > 0 ? ` (and ${others.length} more)` : "";
  return `${field} fails its schema: ${first?.message ?? "no reason given"}${more}`;
}

function runSchema(
  schema: StandardSchema,
  response: Success,
  request: Request,
): Awaitable<Outcome> {
  const { data, status, headers } = response;
  return guard(
    () =>
      after(schema["~standard"].validate(data), (validated): Outcome => {
        if (!validated.issues) return { data: validated.value };
        const message = describeIssues(validated.issues);
        const failed = failure(request, "invalid-response", message, { status, headers });
        failed.error.cause = validated.issues;
        return { failed };
      }),
    (cause) => ({ failed: failure(request, "plugin", cause) }),
  );
}

/** `outcome`, with the last failure's object if it failed with the same message. */
function reuseEqualFailure(validations: Validations, outcome: Outcome): Outcome {
  if (!outcome.failed) return outcome;
  if (validations.lastFailure?.error.message !== outcome.failed.error.message) {
    validations.lastFailure = outcome.failed;
  }
  return { failed: validations.lastFailure };
}

function toResult(response: Success, outcome: Outcome): Result {
  return outcome.failed ?? { ...response, data: outcome.data };
}

/**
 * Adds the `schema` option, which takes any Standard Schema. The store keeps the server's body, and
 * each caller and reader gets the output of its own schema.
 *
 * A schema runs once for each response. A `schema` that is no Standard Schema is `invalid-input`.
 * An async schema made during each render causes no endless renders: after four outcomes for one
 * response, each within a second of the last, readers show the next only at their next change.
 */
export function validatePlugin(): Plugin<"schema"> {
  return {
    name: "validate",
    priority: VALIDATE_PRIORITY,
    setup({ store }) {
      // By entry, then by data: an optimistic layer shows other data than the entry holds.
      const cache = new WeakMap<object, WeakMap<object, Validations>>();

      function validationsOf({ data, headers }: Success, request: Request): Validations {
        const entry =
          request.kind === "read" ? (request.entry ?? store.get(request.key)) : undefined;
        // Writes have no entry, but those that share a response share its headers.
        const outerKey = entry ?? headers;
        // A primitive cannot be the key of a WeakMap.
        const innerKey = Object(data) === data ? (data as object) : outerKey;
        const byData = cache.get(outerKey) ?? new WeakMap<object, Validations>();
        let validations = byData.get(innerKey);
        if (!validations || !Object.is(validations.data, data)) {
          validations = { data, bySchema: new WeakMap(), notifiedAt: -Infinity, chainLength: 0 };
          byData.set(innerKey, validations);
          cache.set(outerKey, byData);
        }
        return validations;
      }

      function notifyReaders(key: string, validations: Validations, chainLength: number): void {
        const entry = store.get(key);
        if (!entry) return;
        validations.notifiedAt = now();
        validations.chainLength = chainLength;
        store.notify(entry);
      }

      /** Runs `schema` once for each body, and returns the cached outcome after that. */
      function validate(
        schema: StandardSchema,
        response: Success,
        request: Request,
      ): Awaitable<Outcome> {
        const validations = validationsOf(response, request);
        const cached = validations.bySchema.get(schema);
        if (cached) return cached;
        const continuesChain = now() - validations.notifiedAt < MAX_CHAIN_GAP;
        const chainLength = continuesChain ? validations.chainLength + 1 : 0;
        const running = runSchema(schema, response, request);
        const outcome = after(running, (fromSchema) => {
          const settled = reuseEqualFailure(validations, fromSchema);
          validations.bySchema.set(schema, settled);
          if (isPromise(running) && chainLength < MAX_CHAIN_LENGTH) {
            notifyReaders(request.key, validations, chainLength);
          }
          return settled;
        });
        validations.bySchema.set(schema, outcome);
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
          const load = (wasEmpty: boolean): Awaitable<Result> =>
            after(next(request), (result) => {
              if (!result.ok) return result;
              return after(validate(schema, result, request), (outcome) => {
                // Expire only this response: a later one, stored or in flight, may well be valid.
                if (outcome.failed && entry && Object.is(entry.data, result.data)) {
                  store.expire(entry, entry.sequence);
                  // Invalid data from storage would fail the first call after every restart.
                  const wasRestored = wasEmpty && result.source === "cache" && !result.stale;
                  if (wasRestored) return load(false);
                }
                return toResult(result, outcome);
              });
            });
          return load(!entry?.hasData);
        },

        view(stored, request) {
          const { schema } = request.options;
          if (!schema) return stored;
          const outcome = validate(schema, stored, request);
          if (isPromise(outcome)) return undefined;
          const entry = outcome.failed && (store as CoreStore).get(request.key);
          if (!entry || !isPatched(entry)) return toResult(stored, outcome);
          // Values from another copy may not fit this one's other fields, and the server's own will.
          if (!entry.stale)
            queueMicrotask(() => void (entry.stale || (store as CoreStore).invalidateEntry(entry)));
          return undefined;
        },
      };
    },
  };
}
