import { fillPath, type EventFields, type OutboxWrite } from "headgate";
import { describeCause } from "../../core/internal";
import type { Redactor } from "../internal/secrets";
import { HIDDEN } from "./format";

// What the panel shows of the outbox, without its secrets.

function rawPathOf({ route, input }: OutboxWrite): string {
  try {
    return fillPath(route, input.params);
  } catch {
    // A param that is an object needs the call's `styles`, which the list does not have.
    return route;
  }
}

/** `text` without secrets, among them those in the path of `write`. */
export function redactIn(write: OutboxWrite, text: string, redact: Redactor): string {
  return redact.text(redact.params(text, write.route, rawPathOf(write)));
}

/** The path that `write` goes to. */
export function pathOf(write: OutboxWrite, redact: Redactor): string {
  return redactIn(write, `/${rawPathOf(write).replace(/^\//, "")}`, redact);
}

/** The fields as an object. A name that repeats has a list. */
function groupFields(fields: FormData | URLSearchParams): object {
  const groups = new Map<string, unknown[]>();
  fields.forEach((value: unknown, name: string) => {
    if (!groups.get(name)?.push(value)) groups.set(name, [value]);
  });
  return Object.fromEntries(
    [...groups].map(([name, all]) => [name, all.length > 1 ? all : all[0]]),
  );
}

/** A query has secrets that other data has not, such as `code`. */
function redactQuery(query: object, redact: Redactor): object {
  const fields = Object.entries(query).map(([name, value]): [string, unknown] => {
    const text = typeof value === "string" && value ? value : "value";
    const pair = `?${new URLSearchParams({ [name]: text })}`;
    return [name, redact.text(pair) === pair ? value : HIDDEN];
  });
  return Object.fromEntries(fields);
}

/** The input of `write` for `drawData`, which hides the remaining secrets. */
export function inputOf({ input }: OutboxWrite, redact: Redactor): object {
  const { query, body } = input;
  const shown = { ...input };
  if (query) shown.query = redactQuery(query, redact);
  if (body instanceof FormData) shown.body = groupFields(body);
  if (body instanceof URLSearchParams) shown.body = redactQuery(groupFields(body), redact);
  return shown;
}

/** An `outbox-fault` in plain words. */
export function describeFault(fault: EventFields["outbox-fault"], redact: Redactor): string {
  const { reason, key, cause } = fault;
  if (reason === "failed")
    return redact.text(`The outbox's storage failed: ${describeCause(cause)}`);
  const why = reason === "corrupt" ? "is corrupt" : "is from a newer version";
  return redact.text(`The outbox's record ${key ? `"${key}" ` : ""}${why}, and is left alone`);
}
