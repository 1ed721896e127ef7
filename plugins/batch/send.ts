import { failure, type Host, type Next, type Request, type Result } from "headgate";
import { runAsCaller, type AsyncContext } from "headgate/kit";
import { select, sendBatch, shareErrorReport } from "../../core/internal";
import { sharedOptions } from "./grouping";
import { answerFrom, type Answer } from "./results";
import type { Input, Route } from "./routes";

/** A read that waits for a batch. */
export interface Member {
  readonly request: Request;
  readonly input: Input;
  readonly next: Next;
  readonly context: AsyncContext;
  /** Hands it the way to its result, which it follows in its own async context. */
  resolve(getResult: () => ReturnType<Answer>): void;
}

function sendCall(
  host: Host,
  route: Route,
  members: readonly Member[],
  inputs: Input[],
): Promise<Result> | Result {
  const { request: first, next } = members[0]!;
  const call = select((api) => route.call(api, inputs));
  if (call.fault) {
    const why = new Error(`${route.place}.call failed`, { cause: call.fault.cause });
    return failure(first, "plugin", why);
  }
  const shared = sharedOptions(first);
  const options = {
    ...shared,
    context: first.options.context,
    ...call.options,
    ...(shared.init && { init: { ...shared.init, ...call.options.init } }),
    as: "read" as const,
  };
  const contexts = new Map(members.map(({ request, context }) => [request, context]));
  return sendBatch(host, [...contexts.keys()], { ...call, options }, next, contexts);
}

/** Sends one call for `members`, as the first of them, and resolves each. It never rejects. */
export async function send(host: Host, route: Route, members: readonly Member[]): Promise<void> {
  // Equal reads have one key, so they are picked with one input, even if one wrote 7 as "7".
  const inputs = new Map<string, Input>();
  for (const { request, input } of members) {
    if (!inputs.has(request.signature)) inputs.set(request.signature, input);
  }
  const { request: first, context } = members[0]!;
  let result: Result;
  try {
    result = await context.run(() =>
      runAsCaller(first, () => sendCall(host, route, members, [...inputs.values()])),
    );
  } catch (cause) {
    result = failure(first, "plugin", cause);
  }
  if (!result.ok) shareErrorReport(members.map(({ request }) => request));
  const answer = answerFrom(route, result);
  for (const { request, resolve } of members) {
    resolve(() => answer(request, inputs.get(request.signature)!));
  }
}
