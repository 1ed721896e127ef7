import type { AnyClient } from "../client/client";
import type { StateGetter } from "../observers/observer";
import type { CoreObserver } from "../observers/types";
import type { ObserverDefinition } from "./definitions";

type Action = (...values: unknown[]) => unknown;

/** The arguments of a hook, as they are in one render. */
export interface HookInput {
  readonly selector: unknown;
  readonly options: unknown;
}

/** What a framework does for a binding. */
export interface Framework {
  /** The input that the framework has kept since this was last called, if there is any. */
  takeCommittedInput(): HookInput | undefined;
  /** Calls `update`, which hands that input to the observer. */
  runUpdate(update: () => void): void;
  /** Calls one of the observer's actions. Default: as it is. */
  runAction?(action: () => unknown): unknown;
}

/** One component's observer, as every adapter needs it. */
export class Binding<State> {
  /** They flush first: a child's effect may run before its parent's, and must not act on the old input. */
  readonly actions: Record<string, Action> = {};
  /** The first `preview` makes it, so that nothing is evaluated before the framework is ready. */
  observer!: CoreObserver<State, unknown, unknown>;

  constructor(
    private readonly definition: ObserverDefinition<State>,
    private readonly client: AnyClient,
    private readonly framework: Framework,
  ) {
    for (const name of definition.actions) {
      this.actions[name] = (...values) => {
        this.flush();
        const run = (): unknown =>
          (this.observer as unknown as Record<string, Action>)[name]!(...values);
        return framework.runAction ? framework.runAction(run) : run();
      };
    }
  }

  /** The state as it would be with `input`. It changes and sends nothing. */
  preview({ selector, options }: HookInput): StateGetter<State> {
    if (this.observer) return this.observer.preview(selector, options);
    const observer = this.definition.observe(
      this.client as never,
      selector as never,
      options as never,
    );
    this.observer = observer as typeof this.observer;
    return this.observer.preview();
  }

  /** Hands newly committed input to the observer. */
  flush(): void {
    const input = this.framework.takeCommittedInput();
    if (!input) return;
    this.framework.runUpdate(() => this.observer.update(input.selector, input.options));
  }
}

/** `options` with a `select` that counts as new, and so runs again while its signals are tracked. */
export function withNewSelect(options: object): object {
  const { select } = options as { select?: (data: unknown) => unknown };
  return select ? { ...options, select: (data: unknown) => select(data) } : options;
}
