import { Headgate } from "headgate";
import { cachePlugin, invalidationPlugin } from "headgate/plugins";

// With the default stale time of 0 and no dedupe, only hydration can prevent a request.
export const client = new Headgate("/api").use([cachePlugin(), invalidationPlugin()]);

export const forkFor = (origin: string, cookie: string) =>
  client.fork({ baseUrl: `${origin}/api`, headers: { cookie } });

export const read = (route: string) => (api) => api(route).GET();
