import { failure, type Request, type Result } from "headgate";
import { after, guard, type Awaitable } from "headgate/kit";
import { inheritOrder } from "../../core/internal";
import type { Input, Route } from "./routes";

/** Headers that describe the batch's body or URL. With its ETag, a member could be revalidated wrongly. */
const OF_THE_WHOLE =
  /^(etag|last-modified|link|location|(repr-)?digest|content-(digest|disposition|encoding|length|location|md5|range))$/;

/** Makes one member's result. */
export type Answer = (member: Request, input: Input) => Awaitable<Result>;

/** How the members of a batch that ended with `result` are answered. */
export function answerFrom(route: Route, result: Result): Answer {
  if (!result.ok) return () => result;
  // The store knows a body's size by its `Headers` object, so with a new one it measures each member.
  const headers = new Headers([...result.headers].filter(([name]) => !OF_THE_WHOLE.test(name)));

  const resultOf = (member: Request, data: unknown): Result => {
    if (data === undefined || data === null) {
      const details = { status: 404, headers, body: undefined, text: "" };
      return failure(member, "http", "404, not in the response to its batch", details);
    }
    inheritOrder(member, headers, result.headers);
    return { ...result, data, status: 200, headers };
  };

  return (member, input) =>
    guard(
      () => after(route.pick(result.data, input), (data) => resultOf(member, data)),
      (cause) => failure(member, "plugin", new Error(`${route.place}.pick failed`, { cause })),
    );
}
