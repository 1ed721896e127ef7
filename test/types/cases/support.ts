import { Headgate } from "headgate";
import {
  cachePlugin,
  invalidationPlugin,
  optimisticPlugin,
  pollingPlugin,
  prefetchPlugin,
  retryPlugin,
  validatePlugin,
} from "headgate/plugins";

type Same<First, Second> =
  (<Probe>() => Probe extends First ? 1 : 2) extends <Probe>() => Probe extends Second ? 1 : 2
    ? true
    : false;

/** `exact<Type>()(value)` compiles only when `value` has that very type: not `any`, nor a subtype. */
export declare function exact<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [actual: Actual, expected: Expected]
) => void;

/** A value of any type, for asserting on a type alone. */
export declare function some<Type>(): Type;

/** The body of a result's or a state's HTTP error. */
export declare function bodyOf<Error extends { kind: string } | undefined>(
  error: Error,
): Error extends { kind: "http"; body: infer Body } ? Exclude<Body, undefined> : never;

export interface Order {
  id: number;
  item: string;
}
export interface NewOrder {
  item: string;
}
export interface Problem {
  message: string;
}
export interface Invalid {
  field: string;
}

export type Api = {
  orders: {
    GET: { data: Order[]; query?: { page?: number } };
    POST: { data: Order; body: NewOrder; error: Invalid };
  };
  "orders/:id": {
    GET: { data: Order };
    PATCH: { data: Order; body?: Partial<Order> };
    DELETE: {};
  };
  "orders/live": { GET: { events: { shipped: Order; note: string } } };
  "shops/:shop/files/:name.json": { GET: { data: string } };
  "jobs/:id:cancel": { POST: { params: { id: number } } };
  search: {
    GET: { data: { hits: Order[]; cursor?: string }; query: { text: string; cursor?: string } };
    POST: { data: Order[]; body: { text: string } };
  };
};

export const bare = new Headgate<Api, Problem>("/api");
export const full = bare.use([
  cachePlugin(),
  invalidationPlugin(),
  optimisticPlugin(),
  pollingPlugin(),
  prefetchPlugin(),
  retryPlugin(),
  validatePlugin(),
]);
