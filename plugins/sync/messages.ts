import type { RecordFormat } from "headgate/kit";
import type { Change } from "../internal/sharing/change-log";
import {
  isSerializedResponse,
  isStringArray,
  type SerializedResponse,
} from "../internal/sharing/responses";

/** The response that a leader sends to its followers. */
export interface SharedResponse extends SerializedResponse {
  /** Milliseconds between sending the request and sending this message. */
  age: number;
  /** The ids of the recent changes that the leader knew of when it sent the request. */
  knew: string[];
}

/** A message between the calls that share one read. */
export interface ReadMessage {
  /**
   * - `"want"`: the sender is waiting for the response.
   * - `"lead"`: the sender is fetching it.
   * - `"response"`: the message holds the response.
   * - `"failed"`: the leader has no response to share.
   * - `"leave"`: the sender has stopped waiting for this leader.
   */
  type: "want" | "lead" | "response" | "failed" | "leave";
  /** The read's shared name. */
  name: string;
  /** The id of the sender's call. */
  from: string;
  response?: SharedResponse;
}

/** The format of the messages on the `changes` topic. */
export const changeFormat: RecordFormat<Change> = {
  kind: "sync-change",
  version: 1,
  accepts: ({ id, time, kind, patterns, scopes, everyone, refetch }) =>
    typeof id === "string" &&
    Number.isFinite(time) &&
    ["invalidate", "clear", "reset"].includes(kind) &&
    isStringArray(patterns) &&
    isStringArray(scopes) &&
    typeof everyone === "boolean" &&
    typeof refetch === "boolean",
};

function isSharedResponse(response: SharedResponse | undefined): boolean {
  if (!response) return false;
  return isSerializedResponse(response) && response.age >= 0 && isStringArray(response.knew);
}

/** The format of the messages on the `reads` topic. */
export const readMessageFormat: RecordFormat<ReadMessage> = {
  kind: "sync-read",
  version: 1,
  accepts: ({ type, name, from, response }) =>
    isStringArray([type, name, from]) && (type !== "response" || isSharedResponse(response)),
};
