// Each export's type is inferred, so the compiler must name it or write it out in a declaration.
import {
  Headgate,
  json,
  observeActivity,
  observeRead,
  observeReads,
  observeWrite,
  type FromOpenApi,
  type SelectorOf,
} from "headgate";
import { createLimiter, memoize, memoizeAll, throttle } from "headgate/flow";
import * as kit from "headgate/kit";
import { decodeRecord, type RecordFormat, type RecordStore } from "headgate/kit";
import {
  cachePlugin,
  optimisticPlugin,
  prefetchPlugin,
  recommendedPlugins,
} from "headgate/plugins";
import { createScheduler } from "headgate/schedule";

type Json<Body> = { content: { "application/json": Body } };
type Paths = {
  "/orders/{id}": {
    get: { parameters: { path: { id: number } }; responses: { 200: Json<string> } };
    put: {
      parameters: { path: { id: number } };
      requestBody: Json<{ item: string }>;
      responses: { 200: Json<string>; 404: Json<{ reason: string }> };
    };
  };
};

export const plugins = [cachePlugin(), optimisticPlugin(), prefetchPlugin()];
export const client = new Headgate<FromOpenApi<Paths>>("/api").use(plugins);
export const { api, fork, prefetch } = client;
export const order = api("orders/:id");
export const call = order.GET({ params: { id: 1 } });
export const rename = api.write(["users", 1], ({ body }: { body: string }) => body);
export const user = api.read(["users", 1], () => "Ada");
export const { read, write } = api;
export const helpers = { ...kit };
export const reader = observeRead(client, (api) => api("orders/:id").GET({ params: { id: 1 } }));
export const writer = observeWrite(client, (api) => api("orders/:id").PUT);
export const { GET, PUT } = order;
export const { trigger } = writer;
export const defined = client.define((api) => api("orders/:id").GET({ params: { id: 1 } }), {
  select: (text) => text.length,
});
export const { define, read: readOnce, peek } = client;
declare const selector: SelectorOf<typeof client, string>;
export const selectors = [selector];
export function follow<Data>(given: SelectorOf<typeof client, Data>) {
  return observeRead(client, given);
}
export const list = observeReads(client, () => [defined]);
export const activity = observeActivity(client);
export const recommended = recommendedPlugins();
export const body = json("text");

const sdk = { find: (id: number) => Promise.resolve(`${id}`) };
export const limiter = createLimiter({ concurrency: 1 });
export const limited = limiter.wrapAll(sdk);
export const memoized = memoize(sdk.find);
export const allMemoized = memoizeAll(sdk);
export const throttled = throttle(sdk.find, { wait: 1 });
export const scheduler = createScheduler();

export const decode = (format: RecordFormat<string>) => decodeRecord(format, "");
export const load = (records: RecordStore<string>) => records.read("key");
