import type { AnyReadSelector, ReadSelector } from "../../call/definition";
import type { ObserverHints, RequestOptions } from "../../call/options";
import type { Result } from "../../call/result";
import { select } from "../../call/selector";
import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import type { Engine } from "../../client/engine";
import type { Parsed } from "../../schema/schema";
import { createUpdater, LoaderObserver, type ObserverKind } from "../observer";
import { resolveTarget, type Target } from "../target";
import { ReadLoader } from "./loader";
import { createReadPresenter } from "./present";
import type { ReadActions, ReadObserver, ReadOptions, ReadState } from "./types";

const createLoader: ObserverKind<ReadState, Target, ReadLoader>["createLoader"] = (
  engine,
  target,
  parent,
) => new ReadLoader(engine, target, parent);

/** The observer of one read, and its actions. */
export interface Reader {
  observer: LoaderObserver<ReadState, Target, ReadLoader>;
  actions: ReadActions;
}

/** What a read and each element of a list of reads are made of. */
export function createReader(engine: Engine, target: Target): Reader {
  const kind = { resolveTarget, createLoader, present: createReadPresenter() };
  const observer = new LoaderObserver(engine, kind, target);
  const trigger = (input?: RequestOptions): Promise<Result> =>
    observer
      .getLoader(undefined, input)
      .load("fetch", "trigger", { force: true }) as Promise<Result>;
  return { observer, actions: { trigger, abort: () => observer.abort() } };
}

/**
 * Keeps one read up to date, without a framework. It loads when first subscribed to, and follows
 * invalidations until the last subscriber leaves.
 */
export function observeRead<
  Schema,
  DefaultError,
  Installed extends string,
  Data,
  ErrorBody,
  Input,
  Output = never,
  Selected = Parsed<Data, Output>,
>(
  client: TypedClient<Schema, DefaultError, Installed>,
  selector: ReadSelector<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output, Selected>,
  options?: ReadOptions<Schema, Installed, Data, ErrorBody, Output, Selected> &
    ObserverHints<Schema, Installed>,
): ReadObserver<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output, Selected>;
export function observeRead(
  client: AnyClient,
  selector: AnyReadSelector,
  options?: object,
): object {
  const engine = engineOf(client);
  const targetOf = (selector: AnyReadSelector, options?: object): Target =>
    resolveTarget(engine, select(selector, options));
  const { observer, actions } = createReader(engine, targetOf(selector, options));
  const { getSnapshot, subscribe } = observer.publisher;
  const updater = createUpdater(
    selector,
    options,
    (selector, options) => observer.preview(targetOf(selector, options)),
    () => observer.preview(),
  );
  return { getSnapshot, subscribe, ...updater, ...actions };
}
