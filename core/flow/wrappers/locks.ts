import type { Backend, LocksPort } from "../backend";
import { createLimiter } from "../limiter/create-limiter";

/** The backend's locks, or else locks made from its limits: a lock is a concurrency of one. */
export function locksOf(backend: Backend): LocksPort | undefined {
  if (backend.locks || !backend.limits) return backend.locks;
  return {
    run: (name, work, signal) =>
      createLimiter({ backend, name, concurrency: 1 }).run(work, { signal }),
  };
}
