import type { ClientOptions, Transport } from "../call/options";
import { failure, type Failure } from "../call/result";
import type { Request } from "../pipeline/request";
import type { IdleTimer } from "./idle-timer";
import { retryAtOf } from "./server-wait";

// What the built-in transports and the source say to each other, beyond the public `Transport`.

/** What a transport is told of its call. */
export type TransportOptions = Parameters<Transport>[2] & {
  /** Set if the call has an `idleTimeout`. A transport that reads the body itself must run it. */
  idleTimer?: IdleTimer | undefined;
  /** Set if the client has one. A transport must then leave JSON unparsed. */
  parseJson?: ClientOptions["parseJson"] | undefined;
};

/** A transport's rejection that is no `network` error. */
export interface TransportError extends Error {
  name: "HeadgateTransportError";
  kind: "invalid-input" | "plugin" | "timeout" | "http";
  /** For an `http` error. */
  response?: { status: number; headers: Headers; body: unknown; text: string };
}

/** The failure for what a transport, a `fetch` or a body rejected with. */
export function failureOfRejection(request: Request, rejection: unknown): Failure {
  const { name, kind, cause, response } = (rejection ?? {}) as Partial<TransportError>;
  if (name !== "HeadgateTransportError") return failure(request, "network", rejection);
  const details = response && { ...response, ...retryAtOf(response.headers, response.body) };
  return failure(request, kind!, cause, details);
}
