import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import generate, { astToString } from "openapi-typescript";
import { expect, test } from "vitest";
import { compile } from "./program";

// Each file in `cases` must compile: `exact` asserts a type, and `@ts-expect-error` a refusal.
const folder = `${import.meta.dirname}/cases`;
const spec = pathToFileURL(`${import.meta.dirname}/fixtures/shop.yaml`);
const wrong = `${folder}/wrong.ts`;
const missing = `${folder}/missing.ts`;
const names = [...readdirSync(folder), "../hono-app.ts", "../hono.test.ts"];
const { errors, hover } = compile([...names.map((name) => resolve(folder, name)), wrong, missing], {
  [missing]: `import { create } from "headgate/react";
    import * as angular from "headgate/angular";
    import { bare } from "./support";
    bare.api("orders").GET({ staleTime: 1 });
    bare.api("orders/:id").DELETE({ params: { id: 1 }, optimistic() {} });
    create(bare).useRead((api) => api("orders").GET({ retries: 1 }));
    create(bare).useRead((api) => api("orders").GET(), { pollingInterval: 1 });
    create(bare).useWrite((api) => api("orders").POST, { awaitRefetch: true });
    angular.create(bare).injectRead((api) => api("orders").GET(), { debounce: 1 });
    bare.define((api) => api("orders").GET(), { throttle: 1 });`,
  [`${folder}/shop.generated.ts`]: astToString(await generate(spec, { silent: true })),
  [wrong]: `import { exact } from "./support";
    exact<string>()(1 as number);
    exact<string>()(JSON.parse(""));
    exact<unknown>()(JSON.parse(""));
    exact<string>()(0 as never);
    exact<string | undefined>()("" as string);
    // @ts-expect-error nothing is wrong here
    exact<string>()("" as string);`,
});

test.each(names)("%s compiles", { timeout: 180_000 }, (name) => {
  expect(errors(resolve(folder, name))).toEqual([]);
});

test("a wrong, loose or needless assertion fails", () => {
  const lines = errors(wrong).map((error) => +error.split(":")[1]!);
  expect(lines.sort()).toEqual([2, 3, 4, 5, 6, 7]);
});

test("an option whose plugin is missing names that plugin", () => {
  const named = errors(missing).map((error) => /AddToClient<"(\w+)">/.exec(error)?.[1]);
  expect(named).toEqual([
    "cachePlugin",
    "optimisticPlugin",
    "retryPlugin",
    "pollingPlugin",
    "invalidationPlugin",
    "debouncePlugin",
    "throttlePlugin",
  ]);
});

test.each([
  ["result =", "const result: Result<Order, Problem>"],
  ["data, error", "const data: Order[] | undefined"],
  ["error }", "const error: RequestError<Problem> | undefined"],
  ["params:", "(property) params: { id: ParamValue; }"],
  ["call =", "const call: Call<Order, Problem, { params: { id: ParamValue; }; }, never>"],
  [
    "read =",
    "const read: react.UseReadResult<Order, Problem, { params: { id: ParamValue; }; }, Order>",
  ],
  [
    "input }",
    "const input: { body: NewOrder | Encoded<NewOrder, FormData | URLSearchParams>; } | undefined",
  ],
  ["signal }", "const signal: Signal<Order[] | undefined>"],
  ["derived =", "const derived: Result<{ id: number; item: string; }, unknown>"],
  ["client =", 'const client: Client<Api, Problem, "staleTime" | "clearCache">'],
])("the hover on `%s` is readable", (text, expected) => {
  expect(hover(`${folder}/hovers.ts`, text)).toBe(expected);
});
