import { form, Headgate, unwrap, urlencoded, type ParamNames, type Result } from "headgate";
import { bare, bodyOf, exact, some, type Invalid, type Order, type Problem } from "./support";

const { api } = bare;
const params = { id: 7 };

// Data and errors
exact<Result<Order[], Problem>>()(await api("orders").GET());
exact<Result<Order, Invalid>>()(await api("orders").POST({ body: { item: "Tea" } }));
exact<Result<undefined, Problem>>()(await api("orders/:id").DELETE({ params }));
exact<Result<Order[], Problem>>()(await api("search").POST({ body: { text: "" }, as: "read" }));
exact<Order>()(unwrap(await api("orders/:id").GET({ params })));
// @ts-expect-error an annotation does not decide the data
export const annotated: Result<string, Problem> = await api("orders").GET();

// Routes and methods
// @ts-expect-error no such route
api("order");
// @ts-expect-error a path is not a route
api("orders/7");
// @ts-expect-error no such method
api("orders").DELETE();

// Params
exact<"shop" | "name">()(some<ParamNames<"shops/:shop/files/:name.json">>());
exact<"a" | "b">()(some<ParamNames<":a/x:y/:b?c=d">>());
api("shops/:shop/files/:name.json").GET({ params: { shop: 1n, name: "a" } });
api("jobs/:id:cancel").POST({ params });
// @ts-expect-error no input
api("orders/:id").GET();
// @ts-expect-error no params
api("orders/:id").GET({});
// @ts-expect-error one param of two
api("shops/:shop/files/:name.json").GET({ params: { shop: 1 } });
// @ts-expect-error an undefined param
api("orders/:id").GET({ params: { id: undefined } });
// @ts-expect-error an unknown param
api("orders/:id").GET({ params: { id: 1, other: 2 } });
// @ts-expect-error declared params are narrower
api("jobs/:id:cancel").POST({ params: { id: "7" } });
// @ts-expect-error the route has no params
api("orders").GET({ params });

// Query
api("orders").GET({ query: { page: 2 }, headers: { "x-trace": 1 }, timeout: 5 });
// @ts-expect-error a wrong value
api("orders").GET({ query: { page: "2" } });
// @ts-expect-error an unknown field
api("orders").GET({ query: { pgae: 2 } });
// @ts-expect-error a required query
api("search").GET();
// @ts-expect-error the endpoint has no query
api("orders/:id").GET({ params, query: { page: 2 } });

// Bodies
api("orders/:id").PATCH({ params });
api("orders").POST({ body: form({ item: "Tea" }) });
api("orders").POST({ body: urlencoded({ item: "Tea" }) });
// @ts-expect-error no input
api("orders").POST();
// @ts-expect-error no body
api("orders").POST({});
// @ts-expect-error a wrong field
api("orders").POST({ body: { item: 1 } });
// @ts-expect-error a wrong field in a form
api("orders").POST({ body: form({ item: 1 }) });
// @ts-expect-error a missing field in a form
api("orders").POST({ body: urlencoded({}) });
// @ts-expect-error the endpoint has no body
api("orders").GET({ body: {} });

// Results narrow
const result = await api("orders").POST({ body: { item: "Tea" } });
exact<Order | undefined>()(result.data);
if (result.ok) {
  exact<Order>()(result.data);
  exact<"network" | "cache">()(result.source);
} else {
  exact<undefined>()(result.data);
  if (result.error.kind === "http") exact<Invalid | undefined>()(result.error.body);
  if (result.error.kind === "refused") exact<number | undefined>()(result.error.retryAt);
  // @ts-expect-error only an HTTP error has a body
  void result.error.body;
}
const { data, error } = await api("orders").GET();
if (!error) exact<Order[]>()(data);

// No schema
const loose = new Headgate("/api");
exact<Result<unknown, unknown>>()(await loose.api("any/thing").GET({ query: { a: [1] } }));
exact<unknown>()(bodyOf((await loose.api("a").PUT({ body: new Blob() })).error));
exact<unknown>()(loose.peek((api) => api("a/:b").GET({ params: { b: 1 } })));
loose.api(some<string>()).DELETE({ params });
// @ts-expect-error a literal route still names its params
loose.api("a/:b").GET();
// @ts-expect-error no such method
loose.api("a").FETCH();
