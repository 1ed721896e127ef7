import type { PluginHooks } from "./plugin";

/** The hooks that every call or render looks for. */
const FREQUENT_HOOKS = ["prepare", "credentials", "staleTime", "view", "watch"] as const;

/** What each plugin's `setup` returned, in priority order. */
export class PluginList {
  readonly all: PluginHooks[] = [];
  /** Those that have a hook of each name. Few have any one. */
  readonly having: Record<(typeof FREQUENT_HOOKS)[number], PluginHooks[]> = {
    prepare: [],
    credentials: [],
    staleTime: [],
    view: [],
    watch: [],
  };

  add(hooks: PluginHooks): void {
    this.all.push(hooks);
    for (const name of FREQUENT_HOOKS) {
      if (hooks[name]) this.having[name].push(hooks);
    }
  }
}
