import generate, { astToString } from "openapi-typescript";
import { expect, test } from "vitest";
import { compile } from "./program";

const ROUTES = 1000;
const HOOKS = 200;
const routes = Array.from({ length: ROUTES }, (_, index) => index);

const handWritten = `type Api = {${routes
  .map(
    (index) => `"things${index}/:id": {
      GET: { data: { id: number; field${index}: string }; query?: { page?: number } };
      PUT: { data: { id: number }; body: { field${index}: string } };
    };`,
  )
  .join("")}};`;

async function derived() {
  const json = (field: string) => ({
    description: "",
    content: {
      "application/json": {
        schema: { type: "object", properties: { [field]: { type: "string" } } },
      },
    },
  });
  const item = (index: number) => ({
    parameters: [{ name: "id", in: "path", required: true, schema: { type: "integer" } }],
    get: {
      parameters: [{ name: "page", in: "query", schema: { type: "integer" } }],
      responses: { 200: json(`field${index}`), 404: json("message") },
    },
    put: { requestBody: json(`field${index}`), responses: { 200: json("id") } },
  });
  const paths = Object.fromEntries(routes.map((index) => [`/things${index}/{id}`, item(index)]));
  const spec = { openapi: "3.1.0", info: { title: "", version: "" }, paths };
  return `${astToString(await generate(JSON.stringify(spec), { silent: true }))}
    type Api = import("headgate").FromOpenApi<paths>;`;
}

/** The instantiations spent on checking an app with `schema`, the client's set-up included. */
function measure(schema: string) {
  const file = `${import.meta.dirname}/app.generated.ts`;
  const hooks = routes
    .filter((index) => index % (ROUTES / HOOKS) === 0)
    .map(
      (index) => `export const value${index}: string | undefined = useRead(
        (api) => api("things${index}/:id").GET({ params: { id: 1 }, query: { page: 2 } }),
        { staleTime: 1000 },
      ).data?.field${index};`,
    );
  const { errors, service } = compile([file], {
    [file]: `import { Headgate } from "headgate";
      import * as plugins from "headgate/plugins";
      import { create } from "headgate/react";
      ${schema}
      const { useRead } = create(new Headgate<Api>("/api").use([
        plugins.cachePlugin(), plugins.deduplicationPlugin(),
        plugins.invalidationPlugin(), plugins.retryPlugin(),
      ]));
      ${hooks.join("\n")}`,
  });
  expect(hooks).toHaveLength(HOOKS);
  expect(errors(file)).toEqual([]);
  return service.getProgram()!.getInstantiationCount();
}

test.for([
  ["written by hand", async () => handWritten, 100_000],
  ["derived from OpenAPI", derived, 150_000],
] as const)(
  "200 read hooks on 1,000 routes %s keep to their budget of instantiations",
  { timeout: 180_000 },
  async ([, schema, budget], { annotate }) => {
    const count = measure(await schema());
    await annotate(`${count} instantiations`);
    expect(count).toBeGreaterThan(HOOKS);
    expect(count).toBeLessThan(budget);
  },
);
