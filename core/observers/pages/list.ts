import { SESSION_ENDED } from "../../pipeline/running";
import type { Engine } from "../../client/engine";
import { listen, notifyAll } from "../../platform/listeners";
import type { Selection } from "../../call/selector";
import { failure, type Failure, type Result } from "../../call/result";
import { isValid, lastChangeOf } from "../../cache/entry";
import type { Cause } from "../../pipeline/request";
import type { Publisher } from "../publisher";
import { announce, mayRender, type Source } from "../source";
import { aim, type Target } from "../target";
import { extend, isOutdated, refetch, type Job, type Workplace } from "./loads";
import { createPageReader, type Page, type PageReader } from "./page";
import { pagingOf } from "./paging";
import { createShelf } from "./shelf";

/** A target whose call is a list's first page. */
export interface ListTarget extends Target {
  readonly reader: PageReader;
}

/**
 * The target for a list.
 * @throws TypeError naming a paging option that is wrong.
 */
export function aimAtList(engine: Engine, selection: Selection): ListTarget {
  return { reader: createPageReader(engine, pagingOf(selection)), ...aim(engine, selection) };
}

/** What there is to show of one list. */
export interface ListState {
  pages: readonly Page[];
  failed: Failure | undefined;
  fetching: boolean;
  fetchingNext: boolean;
  fetchingPrev: boolean;
}

/** One observer's hold on one list of one owner. It runs one job at a time, in order. */
export interface List extends Source<ListTarget> {
  /** Before `start`, this says what starting would lead to. `rendering` is for a server render. */
  state(reader: PageReader, rendering?: boolean): ListState;
  /** Queues a job, unless an equal one can stand for it. */
  ask(kind: Job["kind"], cause: Cause, force?: boolean): Promise<Result | undefined>;
}

interface QueuedJob extends Job {
  begun?: boolean;
  done: Promise<Result | undefined>;
  settle(result: Result | undefined): void;
}

/** Makes a list, which does nothing until it is started or asked to load. */
export function createList(
  engine: Engine,
  { reader, request: first, enabled }: ListTarget,
  publisher: Publisher<object>,
): List {
  const { store } = engine;
  const { owner, key } = first;
  const shelf = createShelf(
    engine,
    first,
    (invalidated) => publisher.context.run(() => onEntryChange(invalidated)) as Promise<unknown>,
  );
  const watchers = new Set<() => void>();
  const place: Workplace = {
    engine,
    shelf,
    onWait: changed,
    get reader() {
      return reader;
    },
  };
  let jobs: QueuedJob[] = [];
  let last: { job: Job; result: Result; tick: number } | undefined;
  let watched: { key: string; end?: () => void } | undefined;
  let started = false;

  const isWaiting = (kind: Job["kind"]): boolean => jobs.some((job) => job.kind === kind);
  const isFetching = (): boolean => jobs.some((job) => job.kind !== "repair" || job.call);
  const hasOutdated = (): boolean => shelf.current(reader).some((page) => isOutdated(engine, page));

  function changed(): void {
    notifyAll(watchers);
    publisher.publish();
  }

  function isDue(by: PageReader, mounting: boolean): boolean {
    const pages = shelf.current(by);
    const isFresh = (page: Page): boolean =>
      !isOutdated(engine, page) &&
      (engine.isFresh(by.requestOf(page)) ||
        (mounting && !!store.get(page.key)?.hydrated && isValid(page.entry)));
    const isForced = by.paging.options.force && !store.get(key)?.hydrated;
    return !pages.length || shelf.torn || shelf.broken || !!isForced || !pages.every(isFresh);
  }

  async function perform(job: Job): Promise<Result | undefined> {
    if (job.kind === "refetch" || job.kind === "repair") {
      // The refetch before this one may have started over, and so have covered the invalidation.
      const isCovered =
        job.cause === "invalidate" && shelf.current(reader).length && !hasOutdated();
      return isCovered ? undefined : refetch(place, job);
    }
    // After a refetch that failed, a new page would not fit with the old ones.
    if (last && !last.result.ok && (shelf.torn || hasOutdated())) {
      const result = await refetch(place, job);
      if (!result.ok) return result;
    }
    return extend(place, job, job.kind);
  }

  async function advance(): Promise<void> {
    const [job] = jobs;
    if (!job || job.begun) return;
    job.begun = true;
    shelf.hold(first);
    const result = await perform(job).catch((cause) => failure(first, "plugin", cause));
    // It may have held a page on its way out.
    if (job.aborted) return align();
    jobs.shift();
    // The user left and may be back already, in which case this list is still wanted.
    if (result?.error?.cause === SESSION_ENDED) void onEntryChange(true);
    else if (result) last = { job, result, tick: store.tick() };
    align();
    job.settle(result);
    void advance();
    changed();
  }

  function ask(kind: Job["kind"], cause: Cause, force?: boolean): Promise<Result | undefined> {
    // A refetch that has begun may be too early for whoever asks now.
    let job = jobs.find((other) => other.kind === kind && !(kind === "refetch" && other.begun));
    if (!job) {
      let settle!: QueuedJob["settle"];
      const done = new Promise<Result | undefined>((resolve) => (settle = resolve));
      jobs.push((job = { kind, cause, force, done, settle }));
    } else if (force) Object.assign(job, { cause, force });
    // Invalidations of one tick make one refetch.
    if (cause === "invalidate") queueMicrotask(() => publisher.subscribed && void advance());
    else void advance();
    changed();
    return job.done;
  }

  function onEntryChange(invalidated?: boolean): Promise<unknown> | undefined {
    if (enabled && started && publisher.subscribed) {
      if (invalidated) return ask("refetch", "invalidate");
      shelf.current(reader);
      // A repair that failed is not repeated, since its own response could call for the next.
      const mayRepair = !jobs.length && (last?.job.kind !== "repair" || last.result.ok);
      if (mayRepair && (shelf.broken || last?.job.withheld)) return ask("repair", "page");
    }
    changed();
  }

  function unwatch(): void {
    watched?.end?.();
    watched = undefined;
  }

  /** Brings the holds and the plugins' watch in line with the pages shown. */
  function align(): void {
    shelf.trim(started ? reader : undefined);
    watch();
  }

  function watch(): void {
    if (!started || !enabled || first.fault) return;
    // Plugins see the list as a reader of the page that a refetch begins with.
    const [head] = shelf.current(reader);
    const headKey = head?.key ?? key;
    if (watched?.key === headKey) return;
    unwatch();
    const own: typeof watched = (watched = { key: headKey });
    own.end = announce(engine, {
      get request() {
        const [page] = shelf.current(reader);
        return page ? Object.assign(reader.requestOf(page).with({}), { entry: undefined }) : first;
      },
      get fetching() {
        return isFetching();
      },
      get result() {
        return last?.result;
      },
      refetch: async (cause, force) =>
        publisher.context.run<unknown>(
          () =>
            started &&
            publisher.subscribed &&
            (force || isDue(reader, false)) &&
            ask("refetch", cause, force),
        ),
      subscribe: (listener) => listen(watchers, listener),
    });
    // A listener may have moved the observer on during a plugin's watch.
    if (watched !== own) own.end();
  }

  function abort(): void {
    const dropped = jobs;
    jobs = [];
    for (const job of dropped) {
      job.aborted = true;
      job.call?.lifetime.abort();
      job.settle(failure(first, "aborted", "aborted"));
    }
    align();
    notifyAll(watchers);
  }

  return {
    owner,
    key,
    ask,
    abort,

    retarget(target) {
      ({ reader, request: first } = target);
      if (started) for (const page of shelf.current(reader)) shelf.hold(reader.requestOf(page));
      notifyAll(watchers);
    },

    state(by, rendering) {
      let pages = shelf.current(by);
      let due = !started && (rendering ? !pages.length || hasOutdated() : isDue(by, true));
      if (rendering) {
        pages = pages.filter((page) => mayRender(engine, store.get(page.key)));
        due ||= !pages.length && !engine.forked;
      }
      // A failure stands until it is tried again by hand, or newer data leaves no page out of date.
      const isOver =
        jobs.some((job) => job.cause === "trigger") ||
        (pages.some(
          (page) => Math.max(page.sequence, lastChangeOf(page.entry)) > (last?.tick ?? 0),
        ) &&
          !pages.some((page) => isOutdated(engine, page)));
      return {
        pages,
        failed: last && !isOver && !last.result.ok ? last.result : undefined,
        fetching: isFetching() || (due && enabled && !engine.disposed),
        fetchingNext: isWaiting("next"),
        fetchingPrev: isWaiting("previous"),
      };
    },

    start(cause) {
      started = true;
      if (!jobs.length) {
        // Holding adds the tags, and with them the invalidations that they have had.
        shelf.trim(reader);
        if (enabled && cause && isDue(reader, true)) void ask("refetch", cause);
      }
      watch();
    },

    stop() {
      started = false;
      unwatch();
      abort();
    },
  };
}
