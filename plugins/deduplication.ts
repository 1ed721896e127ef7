import type { Plugin } from "headgate";
import { check, createFlights } from "headgate/kit";
import { warnOfUnknownOptions } from "../core/internal";
import { DEDUPLICATION_PRIORITY } from "./priorities";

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
  /** Whether equal reads share a request. Default `"in-flight"`. */
  read?: DedupeMode;
  /** Whether equal writes share a request. Their bodies must be equal too. Default false. */
  write?: DedupeMode;
}

/** Lets equal calls in flight share one request, its retries included. */
export function deduplicationPlugin(config: DeduplicationConfig = {}): Plugin<"dedupe"> {
  warnOfUnknownOptions("deduplicationPlugin", config, ["read", "write"]);
  const { read = "in-flight", write = false } = config;
  check(read === "in-flight" || read === false, "read", '"in-flight" or false');
  check(write === "in-flight" || write === false, "write", '"in-flight" or false');
  return {
    name: "deduplication",
    priority: DEDUPLICATION_PRIORITY,
    setup(host) {
      const flights = createFlights(host);
      return {
        handle(request, next) {
          const defaultMode = request.kind === "read" ? read : write;
          const { dedupe = defaultMode, force, responseType } = request.options;
          // A stream can have only one reader.
          if (!dedupe || responseType === "stream") return next(request);
          const joined = force ? undefined : flights.join(request);
          return joined ?? flights.start(request, next);
        },
      };
    },
  };
}
