import type { ClientOptions } from "../../call/options";
import { reportCallInSelector, watchSelectors } from "../../call/selector-warnings";
import type { FastPath } from "../../pipeline/fast-path";
import type { Host, Plugin, PluginHooks } from "../../pipeline/plugin";
import type { Request } from "../../pipeline/request";
import type { InstalledPlugin } from "../../pipeline/run";
import { warnOfUnknownOptions } from "../../platform/unknown-options";
import { CLIENT_ONLY_OPTIONS, createOptionsCheck } from "./call-options";
import { noteUse } from "./discarded-client";
import { factoryOf, reportAsyncHooks, reportDuplicates, reportHiddenMethods } from "./installed";

/** What the warnings need of a client's engine. */
interface Watched extends Host {
  readonly options: ClientOptions;
  readonly plugins: PluginHooks[];
  tryFastPath: FastPath;
}

function watchCalls(engine: Watched, plugins: readonly Plugin<string>[]): void {
  const factories = plugins.map(factoryOf).filter((factory) => factory !== undefined);
  // A third party's plugin may read any option, and does not say which.
  const knowsAllOptions = factories.length === plugins.length;
  const checkOptions = knowsAllOptions ? createOptionsCheck(factories) : undefined;
  const { run, tryFastPath } = engine;
  engine.plugins.push({
    prepare(request) {
      noteUse(engine, false);
      checkOptions?.(request);
    },
  });
  function checkCall(request: Request): void {
    noteUse(engine, true);
    // A call with a fault is not prepared, and a misplaced option may be that fault.
    checkOptions?.(request);
    // In Svelte, a selector that reads another read's data may be what starts that read.
    if (request.cause !== "mount") reportCallInSelector(request.method, request.route);
  }
  engine.run = (request) => {
    checkCall(request);
    return run(request);
  };
  engine.tryFastPath = (request) => {
    const hit = tryFastPath(request);
    if (hit) checkCall(request);
    return hit;
  };
  watchSelectors();
}

/**
 * In a development build, checks a new client and then each of its calls. These checks read the
 * environment once, so that they cost a call nothing in production on Node.
 */
export function installWarnings(
  engine: Watched,
  plugins: readonly Plugin<string>[],
  installed: readonly InstalledPlugin[],
): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      warnOfUnknownOptions("the client", engine.options, [
        ...CLIENT_ONLY_OPTIONS,
        "headers",
        "init",
        "onError",
        "timeout",
        "transport",
      ]);
      reportDuplicates(plugins);
      reportHiddenMethods(installed);
      reportAsyncHooks(installed);
      watchCalls(engine, plugins);
    }
  } catch {
    // There is no `process`.
  }
}
