import type { Plugin } from "headgate";
import { check, createFlights } from "headgate/kit";

/** `"in-flight"` shares a request between equal calls that overlap; `false` never does. */
export type DedupeMode = "in-flight" | false;

declare module "headgate" {
  interface PluginReadOptions {
    /** Whether this call shares a request with equal ones. Default: the plugin's. */
    dedupe?: DedupeMode;
  }
  interface PluginWriteOptions {
    /** Whether this call shares a request with equal ones. Default: the plugin's. */
    dedupe?: DedupeMode;
  }
}

/** The configuration of {@link deduplicationPlugin}. */
export interface DeduplicationConfig {
  /** Default `"in-flight"`. */
  read?: DedupeMode;
  /** Writes share only when their bodies are equal too. Default false. */
  write?: DedupeMode;
}

/** Lets equal calls in flight share one request, its retries included. */
export function deduplicationPlugin({
  read = "in-flight",
  write = false,
}: DeduplicationConfig = {}): Plugin<"dedupe"> {
  check(read === "in-flight" || read === false, "read", '"in-flight" or false');
  check(write === "in-flight" || write === false, "write", '"in-flight" or false');
  return {
    name: "deduplication",
    priority: -20,
    setup(host) {
      const flights = createFlights(host);
      return {
        handle(request, next) {
          const {
            dedupe = request.kind === "read" ? read : write,
            force,
            responseType,
          } = request.options;
          if (!dedupe || responseType === "stream") return next(request);
          return (!force && flights.join(request)) || flights.start(request, next);
        },
      };
    },
  };
}
