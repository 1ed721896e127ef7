import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import { select } from "../../call/selector";
import type { AnySelector, Selector } from "../../call/api";
import type { ReadOptions, ReadObserver } from "../types";
import type { RequestOptions } from "../../call/options";
import type { Parsed } from "../../schema/schema";
import { follow } from "../follower";
import { createReadPresenter } from "./present";
import { createReading } from "./loader";
import { aim } from "../target";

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
  const [observer, reach] = follow(
    engine,
    select(selector, options),
    aim,
    createReading,
    createReadPresenter(engine.store),
  );
  return {
    ...observer,
    trigger: (input?: RequestOptions) => reach(undefined, input).load("trigger", true),
  };
}
