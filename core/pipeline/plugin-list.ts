import type { PluginHooks } from "./plugin";

/** The hooks that every call or render looks for. */
type FrequentHook = "prepare" | "credentials" | "staleTime" | "view" | "watch";

/** What each plugin's `setup` returned, in priority order. */
export class PluginList {
  readonly all: PluginHooks[] = [];
  /** Those that have a hook of each name. Few have any one. */
  readonly having: Record<FrequentHook, PluginHooks[]> = {
    prepare: [],
    credentials: [],
    staleTime: [],
    view: [],
    watch: [],
  };

  add(hooks: PluginHooks): void {
    this.all.push(hooks);
    for (const [name, plugins] of Object.entries(this.having)) {
      if (hooks[name as FrequentHook]) plugins.push(hooks);
    }
  }
}
