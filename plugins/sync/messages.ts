import type { RecordFormat } from "headgate/kit";
import type { Change } from "../internal/sharing/changes";
import { isPortable, isTextList, type PortableResponse } from "../internal/sharing/responses";

/** A response for the calls that waited for it. */
export interface SharedResponse extends PortableResponse {
  /** Milliseconds between sending its request and sending this. */
  age: number;
  /** The ids of the recent changes that the sender knew of when it sent the request. */
  knew: string[];
}

/** What calls of the same read tell one another. */
export interface FlightMessage {
  /**
   * `"want"`: the sender waits. `"lead"`: it is fetching. `"response"`: it has the answer.
   * `"failed"`: it has none to give. `"leave"`: it no longer waits for this leader.
   */
  type: "want" | "lead" | "response" | "failed" | "leave";
  /** The read's shared name. */
  name: string;
  /** The id of the sender's call. */
  from: string;
  response?: SharedResponse;
}

/** The format of the messages on the topic of changes. */
export const changeFormat: RecordFormat<Change> = {
  kind: "sync-change",
  version: 1,
  accepts: ({ id, time, kind, patterns, scopes, everyone, refetch }) =>
    typeof id === "string" &&
    Number.isFinite(time) &&
    ["invalidate", "clear", "reset"].includes(kind) &&
    [patterns, scopes].every(isTextList) &&
    [everyone, refetch].every((flag) => typeof flag === "boolean"),
};

/** The format of the messages on the topic of reads. */
export const flightFormat: RecordFormat<FlightMessage> = {
  kind: "sync-read",
  version: 1,
  accepts: ({ type, name, from, response }) =>
    isTextList([type, name, from]) &&
    (type !== "response" ||
      (isPortable(response!) && response!.age >= 0 && isTextList(response!.knew))),
};
