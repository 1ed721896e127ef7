import type { ActivityOptions, ActivityState, AnyClient } from "headgate";
import { ACTIVITY } from "../core/internal";
import { injectObserver } from "./inject-observer";
import type { Reactive, Signals } from "./types";

/** Counts the calls under way, until the injection context is destroyed. */
export type InjectActivity = (options?: Reactive<ActivityOptions>) => Signals<ActivityState>;

/** `injectActivity` alone, for the smallest bundle. */
export function createInjectActivity(client: AnyClient): InjectActivity {
  return (options) => injectObserver(ACTIVITY, client, undefined, options);
}
