import type { Engine } from "../client/engine";
import { select, withOptions, type Selection } from "../call/selector";
import type { AnySelector } from "../call/api";
import type { Observer } from "./types";
import type { RequestOptions } from "../call/options";
import type { Cause } from "../pipeline/request";
import { createPublisher, type Publisher } from "./publisher";
import type { Source } from "./source";
import { isSameData, isSameTarget, type Target } from "./target";

type View<State> = (rendering?: boolean) => State;

/** The state for `target`. A source that is not `live` was only made to answer a preview. */
export type Presenter<State, Wanted, Held> = (
  source: Held,
  target: Wanted,
  rendering: boolean | undefined,
  live: boolean,
) => State;

/** An observer, and the means for its own actions to reach its source. */
export type Follower<State, Held> = [
  observer: Observer<State, AnySelector, object> & { abort(): void },
  /**
   * The source for the target with `input` laid over it, which then stands until the selector asks
   * for other data. A source that has to be made starts loading only given a `cause`.
   */
  reach: (cause?: Cause, input?: RequestOptions) => Held,
];

/** Keeps a source on whatever the selector asks for, and on the present owner's data. */
export function follow<State extends object, Wanted extends Target, Held extends Source<Wanted>>(
  engine: Engine,
  first: Selection,
  aim: (engine: Engine, selection: Selection) => Wanted,
  createSource: (engine: Engine, target: Wanted, publisher: Publisher<object>) => Held,
  present: Presenter<State, Wanted, Held>,
): Follower<State, Held> {
  const publisher = createPublisher(
    engine,
    () => view(),
    start,
    () => active && followOwner(true),
  );
  const { getSnapshot, subscribe, publish } = publisher;
  let target = aim(engine, first);
  let source = createSource(engine, target, publisher);
  let view = viewOf(target);
  let previewed: [AnySelector, object | undefined, Wanted, View<State>] | undefined;
  let active = false;
  let input: RequestOptions | undefined;

  /** The target as the source sees it: with the input, and under the present owner. */
  function aimAgain(): Wanted {
    return aim(engine, withOptions(target.selection, input));
  }

  /** Moves to a new source. It starts before the old one stops, so a shared request survives. */
  function open(cause?: Cause, nextInput?: RequestOptions): void {
    const old = source;
    input = nextInput;
    source = createSource(engine, aimAgain(), publisher);
    if (active && !engine.disposed) source.start(cause);
    old.stop();
  }

  function followOwner(refetch: boolean): void {
    if (publisher.isStopping(() => followOwner(refetch))) return;
    if (engine.disposed) source.stop();
    else if (source.owner !== engine.owner()) open(refetch ? "owner" : undefined);
    publish();
  }

  function start(): () => void {
    const stopListening = engine.onOwnerChange(followOwner, publisher.context);
    active = true;
    // The source is kept when it can be, because an action may have come before this.
    if (source.owner === engine.owner() && !engine.disposed) source.start("mount");
    else open("mount");
    return () => {
      active = false;
      stopListening();
      open();
    };
  }

  function viewOf(wanted: Wanted): View<State> {
    let draft: Held | undefined;
    return (rendering) => {
      const owner = engine.owner();
      const live = isSameData(wanted, target) && source.owner === owner;
      if (!live && draft?.owner !== owner) {
        draft = createSource(engine, aim(engine, wanted.selection), publisher);
      }
      return present(live ? source : draft!, wanted, rendering, live);
    };
  }

  function preview(selector: AnySelector, options?: object): View<State> {
    const wanted = aim(engine, select(selector, options));
    const isSame = !input && isSameTarget(wanted, target);
    // They are equal, so this changes nothing now; but the caller may go on to change the old ones.
    if (isSame) target.selection.options = wanted.selection.options;
    previewed = isSame
      ? [selector, options, target, view]
      : [selector, options, wanted, viewOf(wanted)];
    return previewed[3];
  }

  function update(selector: AnySelector, options?: object): void {
    const before = target;
    // An adapter commits what it has just previewed, which need not be built again.
    if (previewed?.[0] !== selector || previewed[1] !== options) preview(selector, options);
    [, , target, view] = previewed!;
    previewed = undefined;
    if (!isSameData(before, target)) open("change");
    else if (source.owner !== engine.owner()) open("owner");
    else source.retarget(!input && target.request.owner === source.owner ? target : aimAgain());
    publish();
  }

  function reach(cause?: Cause, nextInput?: RequestOptions): Held {
    if (input || nextInput || source.owner !== engine.owner()) {
      input = nextInput;
      const wanted = aimAgain();
      if (wanted.request.key === source.key) source.retarget(wanted);
      else open(cause, input);
    }
    return source;
  }

  function abort(): void {
    source.abort();
    publish();
  }

  return [{ getSnapshot, subscribe, preview, update, abort }, reach];
}
