// A script that reads many orders within a quota, and prints where each came from.
import { Headgate } from "headgate";
import { fileBackend } from "headgate/node";
import { cachePlugin, invalidationPlugin, persistPlugin, rateLimitPlugin } from "headgate/plugins";

const { url, folder, count, limit, maxWait, invalidate } = JSON.parse(process.argv[2]!);
const backend = fileBackend(folder);
const client = new Headgate(url).use([
  cachePlugin({ staleTime: 3_600_000 }),
  invalidationPlugin(),
  persistPlugin({ backend }),
  rateLimitPlugin({ backend, name: "orders", rate: { limit, per: "hour" }, maxWait }),
]);

const results = await Promise.all(
  Array.from({ length: count }, (_, id) => client.api(`orders/${id}`).GET()),
);
const tally: Record<string, number> = {};
for (const result of results) {
  const outcome = result.ok ? result.source : result.error.kind;
  tally[outcome] = (tally[outcome] ?? 0) + 1;
}
if (invalidate) void client.invalidate(invalidate);
console.log(JSON.stringify(tally));
