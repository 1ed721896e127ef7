import { form, Headgate, json, matchPath, urlencoded } from "headgate";
import type { FromOpenApi, ParamNames, Result } from "headgate";
import { createReadStream } from "node:fs";
import type { components, paths } from "./shop.generated";
import { bodyOf, exact, some, type Problem } from "./support";

type Shop = FromOpenApi<paths>;
type Order = components["schemas"]["Order"];
const { api } = new Headgate<Shop, Problem>("/api");
const params = { "order-id": 7 };
const headers = { "Idempotency-Key": "a" };

// The five paths that a route cannot express are not here.
exact<
  | ""
  | "orders"
  | "orders/:order-id"
  | "orders/:id:cancel"
  | "invoices/:id.pdf"
  | "search"
  | "photos"
  | "token"
  | "notes/:ids"
  | "scans"
  | "live"
>()(some<keyof Shop>());
exact<"GET" | "POST">()(some<keyof Shop["orders"]>());

// Responses
exact<Result<string, Problem>>()(await api("").GET());
exact<Result<Order[], Problem>>()(await api("orders").GET({ query: { status: "open" } }));
exact<Result<Order | undefined, Problem>>()(await api("orders/:order-id").PATCH({ params }));
exact<Result<undefined, Problem>>()(await api("orders/:order-id").DELETE({ params }));
exact<Result<undefined, Problem>>()(await api("orders/:order-id").HEAD({ params }));
exact<Result<Order, Problem>>()(await api("orders/:id:cancel").POST({ params: { id: 1 } }));
exact<Result<Blob, Problem>>()(await api("invoices/:id.pdf").GET({ params: { id: 1 } }));
exact<Order | undefined>()((await api("search").GET({ query: { text: "" } })).data);
exact<Record<string, unknown>>()(some<Shop["live"]["GET"]["events"]>());
const created = await api("orders").POST({ headers, body: { item: "Tea" } });
exact<Order | { job: string } | undefined>()(created.data);
exact<{ field: string } | { code: number }>()(bodyOf(created.error));

// Parameters
api("orders").GET();
api("orders").POST({ headers: { ...headers, "x-trace": "b" }, body: { item: "Tea" } });
// @ts-expect-error a required header
api("orders").POST({ body: { item: "Tea" } });
// @ts-expect-error a required query
api("search").GET();
// @ts-expect-error outside the enum
api("orders").GET({ query: { status: "lost" } });
// @ts-expect-error the param is a number
api("orders/:order-id").DELETE({ params: { "order-id": "7" } });
// @ts-expect-error no params
api("orders/:order-id").DELETE();

// Bodies
const file = new Blob();
api("orders/:order-id").PATCH({ params, body: { item: "Tea" } });
api("photos").POST({ body: form({ file, width: 2 }) });
api("photos").POST({ body: new FormData() });
api("photos").PUT({ body: file });
api("token").POST({ body: urlencoded({ code: "a" }) });
// @ts-expect-error a required body
api("orders").POST({ headers });
// @ts-expect-error a wrong optional body
api("orders/:order-id").PATCH({ params, body: { item: 1 } });
// @ts-expect-error the endpoint has no body
api("orders/:order-id").DELETE({ params, body: {} });
// @ts-expect-error this would be sent as JSON
api("photos").POST({ body: { file } });
// @ts-expect-error no file
api("photos").POST({ body: form({ width: 2 }) });
// @ts-expect-error the other encoding
api("photos").POST({ body: urlencoded({ file: "a" }) });
// @ts-expect-error the other encoding
api("token").POST({ body: form({ code: "a" }) });
// @ts-expect-error this would be sent as JSON
api("photos").PUT({ body: { file } });
api("photos").PUT({ body: createReadStream("photo.png") });

// JSON that is a string, or a part of a form
const note = api("notes/:ids").PUT;
const ids = { ids: [1, 2] };
const order = { id: 1, item: "Tea" };
note({ params: ids, body: json("paid") });
api("orders").POST({ headers, body: json({ item: "Tea" }) });
api("scans").POST({ body: form({ order: json(order), related: [json(order)], pages: [1] }) });
api("scans").POST({ body: form({ related: json([order]) }) });
// @ts-expect-error this would be sent without its quotes
note({ params: ids, body: "paid" });
// @ts-expect-error outside the enum
note({ params: ids, body: json("lost") });
// @ts-expect-error json keeps the body's type
api("orders").POST({ headers, body: json({ item: 1 }) });
// A bare object is sent as order[id] and order[item].
api("scans").POST({ body: form({ order }) });
api("scans").POST({ body: form({ related: [order] }) });
// @ts-expect-error a wrong part
api("scans").POST({ body: form({ order: json({ id: 1 }) }) });
// @ts-expect-error the same, without json
api("scans").POST({ body: form({ order: { id: 1 } }) });
// @ts-expect-error the same, in a list
api("scans").POST({ body: form({ related: [{ id: 1 }] }) });
// @ts-expect-error the endpoint takes no JSON
api("token").POST({ body: json({ code: "a" }) });

// A JSON body that is any string, and an object part
type Post<Content> = {
  post: { requestBody: { content: Content }; responses: { 204: { content?: never } } };
};
interface NotePaths {
  "/note": Post<{ "application/json": string }>;
  "/scan": Post<{ "multipart/form-data": { meta: { id: number } } }>;
}
const notes = new Headgate<FromOpenApi<NotePaths>>("/api").api;
notes("note").POST({
  body: JSON.stringify("paid"),
  headers: { "content-type": "application/json" },
});
notes("note").POST({ body: json("paid") });
notes("scan").POST({ body: form({ meta: { id: 1 } }) });
notes("scan").POST({ body: form({ meta: json({ id: 1 }) }) });
// @ts-expect-error the body is a string
notes("note").POST({ body: json(1) });
// @ts-expect-error a wrong part
notes("scan").POST({ body: form({ meta: { id: "1" } }) });

// Lists, objects and styles
const body = json("paid" as const);
note({ params: ids, body, headers: { "X-Flags": ["a", "b"], "X-Owner": "id,7" } });
note({ params: ids, body, query: { tags: ["a"] }, styles: { tags: { explode: false } } });
// @ts-expect-error the caller writes an object in a header
note({ params: ids, body, headers: { "X-Owner": { id: 7 } } });
// @ts-expect-error no such style
note({ params: ids, body, styles: { tags: { style: "commas" } } });

// A path that is left out can be added as OpenAPI writes it.
const files = new Headgate<Shop & { "files/{id}.{format}": { GET: { data: Blob } } }>("/api");
files.api("files/{id}.{format}").GET({ params: { id: 1, format: "png" } });
// @ts-expect-error one param of two
files.api("files/{id}.{format}").GET({ params: { id: 1 } });
exact<{ major: string } | undefined>()(matchPath("v{major}", "v2"));
exact<"org" | "id" | "text">()(some<ParamNames<":org/users/{id}?q={text}&fields=posts{title}">>());
exact<never>()(some<ParamNames<'a/{3f2504e0-4f89-11d3-9a0c-0305e82c3301}?filter={"a":1}'>>());
