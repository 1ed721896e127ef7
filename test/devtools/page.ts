import * as core from "headgate";
import { memoryBackend } from "headgate/backends";
import { mountDevtools } from "headgate/devtools";
import * as plugins from "headgate/plugins";

const library = { ...core, ...plugins, memoryBackend, mountDevtools };
const createClient = (options: core.ClientOptions = {}) =>
  new core.Headgate("/api", options).use([
    plugins.cachePlugin({ staleTime: 60_000 }),
    plugins.invalidationPlugin(),
    plugins.deduplicationPlugin(),
    plugins.retryPlugin({ delay: 40 }),
    plugins.throttlePlugin(),
    plugins.rateLimitPlugin({ concurrency: 2 }),
    plugins.adaptivePlugin({ random: () => 0.3 }),
  ]);

declare global {
  var headgate: typeof library & { createClient: typeof createClient };
  var client: ReturnType<typeof createClient>;
  var unmount: () => void;
  var user: string;
}

globalThis.headgate = { ...library, createClient };
