import { Headgate, unwrap, type Plugin } from "headgate";
import { createLimiter } from "headgate/flow";
import { cachePlugin, invalidationPlugin, rateLimitPlugin, retryPlugin } from "headgate/plugins";

declare module "headgate" {
  interface PluginWriteOptions {
    urgent?: boolean;
  }
  interface PluginMethods {
    freeze(): void;
  }
}

declare const freezePlugin: Plugin<"urgent" | "freeze">;

type Api = { orders: { GET: { data: string[] }; POST: { body: { item: string } } } };
const bare = new Headgate<Api>("/api");
export const client = bare.use([
  cachePlugin(),
  invalidationPlugin(),
  retryPlugin(),
  rateLimitPlugin({ limiter: createLimiter({ concurrency: 2 }) }),
  freezePlugin,
]);

export async function accepted(): Promise<string[]> {
  client.invalidate("orders");
  client.freeze();
  await client.api("orders").POST({ body: { item: "Tea" }, urgent: true });
  return unwrap(await client.api("orders").GET({ staleTime: 1, retries: 1, weight: 2 }));
}

// Types that had decayed to `any` would accept these too.
export async function refused(): Promise<number[]> {
  // @ts-expect-error: the schema has no such route
  client.api("invoices");
  // @ts-expect-error: the option is a number
  client.api("orders").GET({ staleTime: "1s" });
  // @ts-expect-error: the option needs a built-in plugin
  bare.api("orders").GET({ staleTime: 1 });
  // @ts-expect-error: the option needs the plugin above
  bare.api("orders").POST({ body: { item: "Tea" }, urgent: true });
  // @ts-expect-error: so does the method
  bare.freeze();
  // @ts-expect-error: orders are strings
  return unwrap(await client.api("orders").GET());
}
