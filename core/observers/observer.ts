import type { Cause } from "../call/events";
import type { RequestOptions } from "../call/options";
import { withOptions, type SelectedCall } from "../call/selector";
import type { Engine } from "../client/engine";
import type { Loader, LoaderParent } from "./loader";
import { createPublisher, type Publisher } from "./publisher";
import { isSameData, isSameTarget, type Target } from "./target";
import type { CoreObserver } from "./types";

/** Gives a state. `isServerRender` says that a server page is being rendered or hydrated. */
export type StateGetter<State> = (isServerRender?: boolean) => State;

/** An update that has been worked out and not applied. A render that is thrown away leaves it at that. */
export interface Preview<State> {
  readonly getState: StateGetter<State>;
  apply(): void;
}

/**
 * An observer's `preview` and `update`. `prepare` works out an update, and `current` describes the one
 * in effect.
 */
export function createUpdater<State, Select>(
  selector: Select,
  options: object | undefined,
  prepare: (selector: Select, options: object | undefined) => Preview<State>,
  current: () => Preview<State>,
): Pick<CoreObserver<State, Select, object>, "preview" | "update"> {
  type Input = { selector: Select; options: object | undefined };
  // Neither is kept for long, since a selector holds on to all that its render could see.
  let initial: Input | undefined = { selector, options };
  let previewed: (Input & { preview: Preview<State> }) | undefined;
  return {
    preview(...given) {
      const [selector, options] = given;
      previewed =
        initial && !given.length
          ? { ...initial, preview: current() }
          : { selector: selector!, options, preview: prepare(selector!, options) };
      initial = undefined;
      return previewed.preview.getState;
    },

    update(selector, options) {
      // An adapter commits what it has just previewed, which need not be built again.
      const isPreviewed = previewed?.selector === selector && previewed.options === options;
      const preview = isPreviewed ? previewed!.preview : prepare(selector, options);
      initial = undefined;
      previewed = undefined;
      preview.apply();
    },
  };
}

/** What tells a read from a paged list. */
export interface ObserverKind<State, Wanted extends Target, Loading> {
  resolveTarget(engine: Engine, call: SelectedCall): Wanted;
  createLoader(engine: Engine, target: Wanted, parent: LoaderParent): Loading;
  /** The state for `target`. A loader that is not `isCurrent` was only made to answer a preview. */
  present(loader: Loading, target: Wanted, isServerRender: boolean, isCurrent: boolean): State;
}

/**
 * Keeps a loader on the target, and on the present owner's data. The loader is replaced whenever the
 * key or the owner changes, so no state can cross from one to the next.
 */
export class LoaderObserver<
  State extends object,
  Wanted extends Target,
  Loading extends Loader<Wanted>,
> {
  readonly publisher: Publisher<State>;
  #loader: Loading;
  #getState: StateGetter<State>;
  #isStarted = false;
  /** That of the last `trigger`. It is laid over the target until the selector asks for other data. */
  #input: RequestOptions | undefined;

  constructor(
    private readonly engine: Engine,
    private readonly kind: ObserverKind<State, Wanted, Loading>,
    private target: Wanted,
  ) {
    this.publisher = createPublisher(engine, {
      getState: () => this.#getState(),
      start: () => this.#start(),
      onUserChange: (refetch) => this.#followOwner(refetch),
    });
    this.#loader = kind.createLoader(engine, target, this.publisher);
    this.#getState = this.#stateGetterFor(target);
  }

  /** The update to `wanted`, by default the present target. */
  preview(wanted: Wanted = this.target): Preview<State> {
    const isSame = wanted === this.target || (!this.#input && isSameTarget(wanted, this.target));
    // Keep the newer of the equal options, since the caller may go on to mutate the older.
    if (isSame) this.target.call.options = wanted.call.options;
    const target = isSame ? this.target : wanted;
    const getState = isSame ? this.#getState : this.#stateGetterFor(wanted);
    return { getState, apply: () => this.#setTarget(target, getState) };
  }

  /** The loader for the target with `input` laid over it. A new one loads at once only given a `cause`. */
  getLoader(cause?: Cause, input?: RequestOptions): Loading {
    if (this.#input || input || !this.#isLoaderOfOwner()) {
      this.#input = input;
      const target = this.#resolveWithInput();
      if (target.request.key === this.#loader.key) this.#loader.setTarget(target);
      else this.#replaceLoader(cause, target);
    }
    return this.#loader;
  }

  abort(): void {
    this.#loader.abort();
    this.publisher.publish();
  }

  #start(): () => void {
    this.#isStarted = true;
    // The loader is kept when it can be, because an action may have come before this.
    if (this.#isLoaderOfOwner() && !this.engine.isDisposed) this.#loader.start("mount");
    else this.#restart("mount");
    return () => {
      this.#isStarted = false;
      this.#restart();
    };
  }

  #setTarget(target: Wanted, getState: StateGetter<State>): void {
    const previous = this.target;
    this.target = target;
    this.#getState = getState;
    if (!isSameData(previous, target)) this.#restart("change");
    else if (!this.#isLoaderOfOwner()) this.#restart("owner");
    else if (this.#input || target.request.owner !== this.#loader.owner)
      this.#loader.setTarget(this.#resolveWithInput());
    else this.#loader.setTarget(target);
    this.publisher.publish();
  }

  #followOwner(refetch: boolean): void {
    if (this.engine.isDisposed) this.#loader.stop();
    else if (!this.#isLoaderOfOwner()) this.#restart(refetch ? "owner" : undefined);
    else if (refetch) this.#loader.repeatLostLoad();
  }

  #isLoaderOfOwner(): boolean {
    return this.#loader.owner === this.engine.owner();
  }

  #resolveWithInput(): Wanted {
    return this.kind.resolveTarget(this.engine, withOptions(this.target.call, this.#input));
  }

  /** Moves to a new loader for the target alone, under the present owner. */
  #restart(cause?: Cause): void {
    this.#input = undefined;
    this.#replaceLoader(cause, this.#resolveWithInput());
  }

  /** The new loader starts before the old one stops, so that a shared request survives. */
  #replaceLoader(cause: Cause | undefined, target: Wanted): void {
    const previous = this.#loader;
    this.#loader = this.kind.createLoader(this.engine, target, this.publisher);
    if (this.#isStarted && !this.engine.isDisposed) this.#loader.start(cause);
    previous.stop();
  }

  #stateGetterFor(target: Wanted): StateGetter<State> {
    const { engine, kind } = this;
    let draft: Loading | undefined;
    return (isServerRender = false) => {
      const owner = engine.owner();
      const isCurrent = isSameData(target, this.target) && this.#loader.owner === owner;
      if (!isCurrent && draft?.owner !== owner) {
        draft = kind.createLoader(engine, kind.resolveTarget(engine, target.call), this.publisher);
      }
      return kind.present(isCurrent ? this.#loader : draft!, target, isServerRender, isCurrent);
    };
  }
}
