import { form, Headgate, type FromHono, type Method, type Result } from "headgate";
import { Hono } from "hono";
import { hc } from "hono/client";
import type { app } from "../hono-app";
import { bodyOf, exact, some, type Problem } from "./support";

type Shop = FromHono<typeof app>;
const { api } = new Headgate<Shop, Problem>("/");
const headers = { "idempotency-key": "a" };

// Left out: the wildcard, and the param that Hono names "name.png".
exact<"" | "orders" | "orders/:id" | "greet" | "greet/:name" | "photos" | "echo" | "raw">()(
  some<keyof Shop>(),
);
exact<"GET" | "DELETE">()(some<keyof Shop["orders/:id"]>());
exact<Method>()(some<keyof Shop["echo"]>());

exact<Result<"shop", Problem>>()(await api("").GET());
exact<Result<{ name: string }, Problem>>()(await api("greet").GET());
exact<Result<undefined, Problem>>()(await api("orders/:id").DELETE({ params: { id: 1 } }));
exact<unknown>()((await api("raw").GET()).data);
const order = await api("orders/:id").GET({ params: { id: 1 } });
exact<{ id: number; placedAt: string } | undefined>()(order.data);
exact<{ message: string }>()(bodyOf(order.error));
const created = await api("orders").POST({ headers, body: { item: "Tea" } });
exact<Result<{ item: string; key: string }, { field: string }>>()(created);
api("orders").GET();
api("orders").GET({ query: { status: "open" } });
api("greet/:name").GET({ params: { name: "a" } });
api("photos").POST({ body: form({ file: new File([], "a") }) });

// @ts-expect-error no such method
api("orders").PUT();
// @ts-expect-error no params
api("orders/:id").GET();
// @ts-expect-error this spelling of the route needs its param
api("greet/:name").GET();
// @ts-expect-error an unknown field
api("orders").GET({ query: { state: "open" } });
// @ts-expect-error a required header
api("orders").POST({ body: { item: "Tea" } });
// @ts-expect-error a wrong body
api("orders").POST({ headers, body: { item: 1 } });
// @ts-expect-error this would be sent as JSON
api("photos").POST({ body: { file: new File([], "a") } });
// @ts-expect-error not an app
some<FromHono<{ fetch: typeof fetch }>>();

export const based = new Hono()
  .basePath("/v1")
  .get("/:tenant/ping", (context) => context.text("pong"));
exact<"v1/:tenant/ping">()(some<keyof FromHono<typeof based>>());

// Hono's own types work as before.
export const widened: Hono = some<typeof app>();
hc<typeof app>("/").photos.$post({ form: { file: new File([], "a") } });
