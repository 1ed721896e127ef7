import type { ActivityOptions, ActivityState, AnyClient } from "headgate";
import { ACTIVITY } from "../core/internal";
import { useObserver } from "./use-observer";

/** Counts the calls under way. A component renders again only when a count that it reads changes. */
export type UseActivity = (options?: ActivityOptions) => ActivityState;

/** `useActivity` alone, for the smallest bundle. */
export function createUseActivity(client: AnyClient): UseActivity {
  return function useActivity(options) {
    return useObserver(ACTIVITY, client, undefined, options);
  };
}
