import type { Engine } from "../engine";
import { listen } from "../listeners";
import { select, type Selection } from "../request/selector";
import type { AnySelector } from "../types/api";
import type { Observer } from "../types/observers";
import type { Cause } from "../types/request";
import { createPublisher, type Publisher } from "./publisher";
import type { Source } from "./source";
import { isSameData, isSameTarget, type Target } from "./target";

type View<State> = (rendering?: boolean) => State;

/** What sets one kind of follower apart. */
export interface Kind<State, Wanted extends Target, Held> {
  aim(engine: Engine, selection: Selection): Wanted;
  /** Makes a source, which does nothing until it is started or told to load. */
  open(engine: Engine, target: Wanted, publisher: Publisher<object>): Held;
  /** The state for `target`. A source that is not `live` was only made to answer a preview. */
  present(source: Held, target: Wanted, rendering: boolean | undefined, live: boolean): State;
}

/** Keeps a source on whatever the selector asks for, and on the present owner's data. */
export class Follower<State extends object, Wanted extends Target, Held extends Source<Wanted>> {
  readonly publisher: Publisher<State>;
  target: Wanted;
  source: Held;
  readonly #engine: Engine;
  readonly #kind: Kind<State, Wanted, Held>;
  #view: View<State>;
  #previewed: [AnySelector, object | undefined, Wanted, View<State>] | undefined;
  #active = false;

  constructor(engine: Engine, kind: Kind<State, Wanted, Held>, selection: Selection) {
    this.#engine = engine;
    this.#kind = kind;
    this.publisher = createPublisher(
      () => this.#view(),
      () => this.#start(),
    );
    this.target = kind.aim(engine, selection);
    this.source = kind.open(engine, this.target, this.publisher);
    this.#view = this.#viewOf(this.target);
  }

  /** Whether the source still belongs to the present owner. */
  get isOwn(): boolean {
    return this.source.owner === this.#engine.owner();
  }

  #create(selection = this.target.selection): Held {
    return this.#kind.open(this.#engine, this.#kind.aim(this.#engine, selection), this.publisher);
  }

  /** Moves to a new source. It starts before the old one stops, so a shared request survives. */
  open(cause?: Cause, next = this.#create()): void {
    const old = this.source;
    this.source = next;
    if (this.#active && !this.#engine.disposed) next.start(cause);
    old.stop();
  }

  #start(): () => void {
    const engine = this.#engine;
    const stopListening = listen(engine.observers, (refetch) => {
      if (engine.disposed) this.source.stop();
      else if (!this.isOwn) this.open(refetch ? "owner" : undefined);
      this.publisher.publish();
    });
    this.#active = true;
    // The source is kept when it can be, because an action may have come before this.
    if (this.isOwn && !engine.disposed) this.source.start("mount");
    else this.open("mount");
    return () => {
      this.#active = false;
      stopListening();
      this.open();
    };
  }

  #viewOf(wanted: Wanted): View<State> {
    let draft: Held | undefined;
    return (rendering) => {
      const owner = this.#engine.owner();
      const live = isSameData(wanted, this.target) && this.source.owner === owner;
      if (!live && draft?.owner !== owner) draft = this.#create(wanted.selection);
      return this.#kind.present(live ? this.source : draft!, wanted, rendering, live);
    };
  }

  preview(selector: AnySelector, options?: object): View<State> {
    const wanted = this.#kind.aim(this.#engine, select(selector, options));
    this.#previewed = isSameTarget(wanted, this.target)
      ? [selector, options, this.target, this.#view]
      : [selector, options, wanted, this.#viewOf(wanted)];
    return this.#previewed[3];
  }

  update(selector: AnySelector, options?: object): void {
    const before = this.target;
    // An adapter commits what it has just previewed, which need not be built again.
    if (this.#previewed?.[0] !== selector || this.#previewed[1] !== options) {
      this.preview(selector, options);
    }
    [, , this.target, this.#view] = this.#previewed!;
    this.#previewed = undefined;
    if (!isSameData(before, this.target)) this.open("change");
    else if (!this.isOwn) this.open("owner");
    else this.source.retarget(this.target);
    this.publisher.publish();
  }

  /** The observer that users hold: these methods, callable unbound. */
  expose(): Observer<State, AnySelector, object> & { abort(): void } {
    const { publisher } = this;
    return {
      getSnapshot: publisher.getSnapshot,
      subscribe: publisher.subscribe,
      preview: (selector: AnySelector, options?: object) => this.preview(selector, options),
      update: (selector: AnySelector, options?: object) => this.update(selector, options),
      abort: () => {
        this.source.abort();
        publisher.publish();
      },
    };
  }
}
