// The third party comes first, so its additions are merged before the built-in plugins' are.
import { acmePlugin } from "acme";
import { Headgate, observeRead } from "headgate";
import { cachePlugin, pollingPlugin, rateLimitPlugin } from "headgate/plugins";

type Api = { orders: { GET: { data: string[] }; POST: { data: string } } };
const bare = new Headgate<Api>("/api");
export const client = bare.use([cachePlugin(), pollingPlugin(), rateLimitPlugin({}), acmePlugin]);
export const { acmeCount } = client;
export const count: number = acmeCount();

client.api("orders").GET({ acmeRegion: "eu", staleTime: 1 });
client.api("orders").POST({ acmeSigned: true, weight: 1 });
observeRead(client, (api) => api("orders").GET(), { acmeLive: true, pollingInterval: 1 });
client.on((event) => event.type === "acmeAudit" && event.url.length);

// @ts-expect-error: there is no such region
client.api("orders").GET({ acmeRegion: "moon" });
// @ts-expect-error: the option needs the plugin
observeRead(bare, (api) => api("orders").GET(), { acmeLive: true });
// @ts-expect-error: the event has no such field
client.on((event) => event.type === "acmeAudit" && event.missing);
