import { warnOnce } from "../platform/warn";

/** Warns that work waits for the backend `name`, which has failed or does not answer. */
export function warnOfUnreachableBackend(name: string): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      warnOnce(
        `${name} cannot be used, so the calls, tasks or jobs that need it wait. ` +
          "Check that its server is reachable or its folder writable. The fault events give the cause.",
      );
    }
  } catch {
    // There is no `process`.
  }
}
