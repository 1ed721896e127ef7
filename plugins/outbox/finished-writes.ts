import type { ParamValue, Result } from "headgate";
import { isLosslessNumber } from "../../core/internal";
import { OUTCOME_FORMAT, REAL_ID_FORMAT, type Outcome, type StoredWrite } from "./formats";
import type { OutboxFault, Records } from "./records";
import type { SeenIds } from "./seen-ids";
import { tempIdOf } from "./send-order";
import type { Settings } from "./settings";
import { failureOf, fromStoredResult } from "./stored-results";
import type { Ending } from "./view";

/** Milliseconds for which a write's outcome is kept for other clients: ten minutes. */
const OUTCOME_LIFETIME = 600_000;
/** Milliseconds for which a temporary id may be used after its write has ended: thirty days. */
const REAL_ID_LIFETIME = 2_592_000_000;

export const DISCARDED = "aborted, because it was discarded from the outbox";
const NO_OUTCOME = "another tab or process has sent it, and the response is no longer stored.";

/** The real id that `result` gives, or `null`. Where a route has no `id`, it is the temporary one. */
export function realIdIn(
  result: Result,
  write: StoredWrite,
  settings: Settings,
): ParamValue | null {
  const route = settings.routeOf(write);
  if (!route?.id) return tempIdOf(write);
  if (!result.ok) return null;
  try {
    const id: unknown = route.id(result.data);
    if (isLosslessNumber(id)) return String(id);
    if (["string", "number", "bigint"].includes(typeof id)) return id as ParamValue;
    throw new TypeError(
      `Headgate: the id function of the outbox route "${write.method} ${write.route}" must return a string or a number.`,
    );
  } catch (error) {
    console.error(error);
    return null;
  }
}

/** What is kept for a while of the writes that have ended: their outcomes, and their real ids. */
export class FinishedWrites {
  constructor(
    private readonly records: Records,
    private readonly seenIds: SeenIds,
    private readonly report: (fault: OutboxFault) => void,
  ) {}

  /** Notes how `write` has ended. Resolves to whether the storage took that. */
  async save(
    write: StoredWrite,
    realId: ParamValue | null | undefined,
    outcome: Outcome | undefined,
  ): Promise<boolean> {
    const { records } = this;
    const id = tempIdOf(write);
    if (realId !== undefined) this.seenIds.end(id, write, realId);
    try {
      if (realId !== undefined && realId !== id) {
        await records.write(`${id}-id`, REAL_ID_FORMAT, { id: realId }, REAL_ID_LIFETIME);
      }
      if (outcome) await records.write(write.id, OUTCOME_FORMAT, outcome, OUTCOME_LIFETIME);
      return true;
    } catch (cause) {
      this.report({ reason: "failed", cause });
      return false;
    }
  }

  /** How another client has ended `write`, as far as can be told. It never rejects. */
  async readEnding(write: StoredWrite): Promise<Ending> {
    const id = tempIdOf(write);
    const onFault = (cause: unknown): void => this.report({ reason: "failed", cause });
    const outcome = await this.records.read(write.id, OUTCOME_FORMAT).catch(onFault);
    const real = await this.records.read(`${id}-id`, REAL_ID_FORMAT).catch(onFault);
    const realId = typeof real === "object" ? real.id : undefined;
    if (realId !== undefined) this.seenIds.end(id, write, realId);
    if (typeof outcome !== "object")
      return { result: failureOf(write, "invalid-response", NO_OUTCOME), realId };
    if (!outcome.result) return { result: failureOf(write, "aborted", DISCARDED) };
    return { result: fromStoredResult(write, outcome.result), realId };
  }

  /** For an id whose write is not in the log: the real one, `null` if it has none, or else `undefined`. */
  async findRealId(id: string): Promise<ParamValue | null | undefined> {
    const note = await this.records.read(`${id}-id`, REAL_ID_FORMAT);
    return typeof note === "object" ? note.id : this.seenIds.get(id);
  }
}
