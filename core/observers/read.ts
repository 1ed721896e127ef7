import { engineOf, type AnyClient, type TypedClient } from "../client";
import { select } from "../request/selector";
import type { Engine } from "../engine";
import type { AnySelector, Selector } from "../types/api";
import type { ReadOptions, ReadObserver, ReadState } from "../types/observers";
import type { RequestOptions } from "../types/options";
import type { Parsed } from "../types/schema";
import { Follower } from "./follower";
import type { Publisher } from "./publisher";
import { createReadPresenter } from "./read-state";
import { Reading, withInput } from "./reading";
import { aim, type Target } from "./target";

function open(engine: Engine, target: Target, publisher: Publisher<object>): Reading {
  return new Reading(engine, target, publisher);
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
  selector: Selector<Schema, DefaultError, Installed, Data, ErrorBody, Input>,
  options?: ReadOptions<Schema, Installed, Data, ErrorBody, Output, Selected>,
): ReadObserver<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output, Selected>;
export function observeRead(client: AnyClient, selector: AnySelector, options?: object): object {
  const engine = engineOf(client);
  const kind = { aim, open, present: createReadPresenter() };
  const follower = new Follower<ReadState, Target, Reading>(
    engine,
    kind,
    select(selector, options),
  );

  return Object.assign(follower.expose(), {
    trigger(input?: RequestOptions) {
      const { source, target } = follower;
      if (input || source.input || !follower.isOwn) {
        const wanted = {
          ...aim(engine, withInput(target.selection, input)),
          enabled: target.enabled,
        };
        const isSame = wanted.request.key === source.key;
        const reading = isSame ? source : open(engine, wanted, follower.publisher);
        reading.input = input;
        if (isSame) reading.retarget(target);
        else follower.open(undefined, reading);
      }
      return follower.source.load("trigger", true);
    },
  });
}
