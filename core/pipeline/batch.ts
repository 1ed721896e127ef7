import type { Call } from "../call/call";
import { faultFailure, type Fault, type Result } from "../call/result";
import { headersForSignature } from "../identity/secrets";
import type { AsyncContext } from "../platform/async-context";
import { createAlias, keyOf } from "../platform/key";
import type { CoreRequest } from "./core-request";
import { outcomeOf } from "./events";
import { applySignalAndDeadline, untilAborted } from "./lifetime";
import type { Host, Next } from "./plugin";
import type { Request } from "./request";

/**
 * Text that is the same for the requests that may share a batch: those of one user, with equal headers.
 * It holds no credentials.
 */
export function batchKey(request: Request): string {
  return (request as CoreRequest).owner + keyOf(headersForSignature(request.headers));
}

function findFault(batch: CoreRequest, members: readonly CoreRequest[]): Fault | undefined {
  const invalid = (cause: string): Fault => ({ kind: "invalid-input", cause });
  if (!members.length) return invalid("a batch has no requests. Give sendBatch at least one.");
  if (new Set(members.map(batchKey)).size > 1) {
    return invalid("the requests of a batch differ in user or headers. Group them by batchKey().");
  }
  if (batch.kind === "read" && members.some(({ kind }) => kind === "write")) {
    return invalid(
      "the batch call is a read, but it contains a write that a retry could repeat. Use a write as the batch call.",
    );
  }
}

/** The async context in which each member began to wait. */
type Contexts = ReadonlyMap<Request, AsyncContext>;

/**
 * Gives `batch` the highest priority of its members, and aborts it when the last of them leaves. With
 * `contexts`, it runs as the first that remains.
 */
function followMembers(
  batch: CoreRequest,
  members: readonly CoreRequest[],
  contexts: Contexts | undefined,
): (() => void)[] {
  const { lifetime } = batch;
  const waiting = new Set(members);
  return members.map((member) => {
    const follow = (): void => {
      if (member.aborted) waiting.delete(member);
      else lifetime.raisePriority(member.priority);
      const [first] = waiting;
      if (!first) return lifetime.abort(member.lifetime.reason);
      if (!contexts) return;
      lifetime.parent = first.lifetime;
      lifetime.moveTo(first.lifetime.context ?? contexts.get(first));
    };
    follow();
    return member.onChange(follow);
  });
}

/**
 * Passes `call` to `next` in place of `requests`, which a `handle` hook is holding, and with their
 * headers. Each attempt of it counts as an attempt of each request, so they are stored, ordered and
 * invalidated as if sent alone. It resolves to the call's result, from which the plugin makes
 * theirs, and never rejects.
 *
 * The requests must have one `batchKey`. The batch's own options decide its timeout and retries,
 * and at `BATCH_PRIORITY` it is retried as one. It is never stored, has the highest of their
 * priorities, and is aborted when the last of them is. If a write among them has been aborted or
 * superseded, the batch is not sent and fails as `aborted`, so send the rest again.
 * Given `contexts`, it runs as the first of its callers who still waits.
 */
export async function sendBatch(
  host: Host,
  requests: readonly Request[],
  call: Call,
  next: Next,
  contexts?: Contexts,
): Promise<Result> {
  const given = requests as readonly CoreRequest[];
  const members = given.flatMap((request) => [request, ...(request.members ?? [])]);
  const batch = host.createRequest(call, "batch") as CoreRequest;
  const fault = batch.fault ?? findFault(batch, given);
  if (fault) return faultFailure(batch, fault);

  // It is its members' call, even if the user has changed since they were made.
  const { scope, session, owner, authenticated, headers } = members[0]!;
  const { "content-type": _, ...sharedHeaders } = headers;
  batch.headers = { ...sharedHeaders, ...batch.headers };
  Object.assign(batch, { scope, session, owner, authenticated });
  batch.tags = undefined;
  batch.members = members;
  // Joining an equal batch would leave these members without a record of its attempts.
  batch.state.signature = `BATCH ${createAlias()}`;
  batch.lifetime.priority = call.options?.priority ?? -Infinity;
  const cleanups = [...followMembers(batch, members, contexts), applySignalAndDeadline(batch)];

  host.emit("call", {}, batch);
  for (const request of requests) host.emit("join", { leader: batch.id }, request);
  const result = await untilAborted(batch, Promise.resolve(next(batch)));
  for (const cleanup of cleanups) cleanup?.();
  host.emit("settle", outcomeOf(result), batch);
  return result;
}
