import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { format } from "node:util";
import { expect, vi } from "vitest";
import type { PageSetup } from "../setup";
import { createFetch } from "./api";
import { ASSERT } from "./assertions";
import type { Example } from "./compile";
import { enterDom } from "./dom";
import type { Page } from "./markdown";
import { loadAngular, loadReact, loadSvelte, loadVue } from "./mount";

/** Records the timers that an example starts, so that its polling cannot reach the next one. */
function trackTimers() {
  const timers: NodeJS.Timeout[] = [];
  for (const name of ["setTimeout", "setInterval"] as const) {
    const start = globalThis[name] as (...values: unknown[]) => NodeJS.Timeout;
    vi.stubGlobal(name, (...values: unknown[]) => timers[timers.push(start(...values)) - 1]);
  }
  return () => timers.forEach(clearTimeout);
}

function fakeTimers() {
  vi.useFakeTimers({
    toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "Date", "performance"],
  });
  return () => void vi.useRealTimers();
}

/** Moves the fake clock to its next timer whenever `work` has nothing else to do. */
async function skipWaits<Value>(work: Promise<Value>): Promise<Value> {
  let done = false;
  const stop = () => (done = true);
  work.then(stop, stop);
  while (!done) {
    for (let turn = 0; turn < 10; turn++) await nextTurn();
    if (!vi.getTimerCount()) await sleep(1);
    else if (!done) await vi.advanceTimersToNextTimerAsync();
  }
  return work;
}

/** Runs one example with fresh modules and a fresh API. Rejects if anything in it goes wrong. */
export async function runExample(example: Example, page: Page, setup: PageSetup) {
  const { block, components } = example;
  const code = page.blocks.map((each) => each.code).join("\n");
  const uses = (framework: string) => components.some((each) => each.framework === framework);
  const angular = uses("angular") || /"(@|headgate\/)angular/.test(code);
  const react = page.blocks.some((each) => each.language === "tsx") || /["/]react"/.test(code);
  const vue = uses("vue") || /["/]vue"/.test(code);
  const svelte = uses("svelte") || /["/]svelte"/.test(code);
  const dom = (setup.environment ?? (angular || react || vue || svelte ? "dom" : "node")) === "dom";
  const problems: string[] = [];
  const reached = new Set<string>();
  const cleanups: (() => void)[] = [];
  let inFlight = 0;
  const answer = createFetch(setup, (problem) => problems.push(problem));
  const settle = async () => {
    for (let quiet = 0, turn = 0; quiet < 3 && turn < 200; turn++) {
      await sleep(2);
      if (vi.isFakeTimers()) await vi.advanceTimersByTimeAsync(inFlight ? 100 : 1);
      quiet = inFlight ? 0 : quiet + 1;
    }
  };

  try {
    if (dom) cleanups.push(await enterDom());
    // Loaded first, because the frameworks keep the timer functions that they find.
    if (angular) await import("@angular/compiler");
    const frameworks = {
      react: dom && react ? await loadReact() : undefined,
      angular: dom && angular ? await loadAngular(setup) : undefined,
      vue: dom && vue ? await loadVue() : undefined,
      svelte: dom && svelte ? await loadSvelte() : undefined,
    };
    cleanups.push(vi.unstubAllGlobals, vi.unstubAllEnvs, vi.restoreAllMocks);
    cleanups.push(setup.fakeTimers ? fakeTimers() : trackTimers());
    for (const framework of Object.values(frameworks))
      if (framework) cleanups.push(framework.unmount);
    vi.stubGlobal("fetch", (...values: Parameters<typeof fetch>) => {
      inFlight++;
      return answer(...values).finally(() => inFlight--);
    });
    vi.stubGlobal(ASSERT, (actual: unknown, expected: unknown, where: string) => {
      reached.add(where);
      try {
        expect(actual, where).toEqual(expected);
      } catch (error) {
        // Kept as well as thrown, since the example may catch it.
        problems.push(String(error));
        throw error;
      }
    });
    for (const level of ["log", "info", "debug", "table", "warn"] as const) {
      vi.spyOn(console, level).mockImplementation(() => {});
    }
    vi.spyOn(console, "error").mockImplementation((...values) => {
      problems.push(`console.error: ${format(...values)}`);
    });
    vi.resetModules();
    await setup.before?.();

    const loading: Promise<Record<string, unknown>> = import(/* @vite-ignore */ example.module);
    const exports = await (setup.fakeTimers ? skipWaits(loading) : loading);
    for (const { name, framework } of components) {
      await frameworks[framework]?.mount(exports[name], settle);
    }
    await settle();
    await setup.after?.({ name: block.name, code: block.code, exports });
    for (const line of example.assertions) {
      const where = `${block.page}:${line}`;
      if (!reached.has(where)) problems.push(`${where}: this assertion was never reached`);
    }
  } catch (error) {
    // An unanswered request is the likelier cause of whatever was thrown after it.
    if (!problems.length || problems.includes(String(error))) throw error;
    problems.push(String(error));
  } finally {
    for (const cleanup of cleanups.reverse()) cleanup();
  }
  if (problems.length) throw new Error(`${block.page}:${block.line}:\n${problems.join("\n")}`);
}
