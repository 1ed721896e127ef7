import type { Request } from "headgate";
import { startTimer } from "headgate/kit";
import { markIncomingRequest } from "../../core/internal";
import { addUnder, type SetsByKey } from "../internal/sets-by-key";
import { groupOf } from "./grouping";
import type { Route } from "./routes";

/** Adds a read to a batch that has not left. */
export type Gather<Member> = (member: Member) => void;

interface OpenBatch<Member> {
  /** In order of arrival, each with the function that stops listening for its abort. */
  readonly members: Map<Member, () => void>;
  /** By signature, so that equal reads count once toward `maxSize`. */
  readonly equals: SetsByKey<Member>;
  /** On workerd a batch serves one incoming request, which holds its timer and does its I/O. */
  readonly isInSameRequest: () => boolean;
  /** Lets no more reads join, and ends the timer. */
  close(): void;
}

/** Gathers the reads of one route, and gives each batch to `send` when it is full or has waited. */
export function createGatherer<Member extends { readonly request: Request }>(
  { maxSize, wait }: Route,
  send: (members: Member[]) => void,
): Gather<Member> {
  const open: SetsByKey<OpenBatch<Member>> = new Map();

  function flush(batch: OpenBatch<Member>): void {
    batch.close();
    for (const stopListening of batch.members.values()) stopListening();
    send([...batch.members.keys()]);
  }

  function openBatch(group: string): OpenBatch<Member> {
    const cancelTimer = startTimer(() => flush(batch), wait);
    const batch: OpenBatch<Member> = {
      members: new Map(),
      equals: new Map(),
      isInSameRequest: markIncomingRequest(),
      close() {
        forget();
        cancelTimer();
      },
    };
    const forget = addUnder(open, group, batch);
    return batch;
  }

  return (member) => {
    const { request } = member;
    const group = groupOf(request);
    const joinable = [...(open.get(group) ?? [])].find((each) => each.isInSameRequest());
    const batch = joinable ?? openBatch(group);
    const forgetInput = addUnder(batch.equals, request.signature, member);
    const stopListening = request.onChange(() => {
      if (!request.aborted || !batch.members.delete(member)) return;
      forgetInput();
      if (!batch.members.size) batch.close();
    });
    batch.members.set(member, stopListening);
    if (batch.equals.size >= maxSize) flush(batch);
  };
}
