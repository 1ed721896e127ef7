import { fromLink, Headgate, iteratePages, unwrap } from "headgate";
import { rateLimitPlugin } from "headgate/plugins";
import type { Api } from "./api.js";

// Without the retry plugin, a single 429 ends the script.
const client = new Headgate<Api>(process.argv[2]).use([rateLimitPlugin()]);

const posts = [];
const pages = iteratePages(client, (api) => api("archive").GET(), { next: fromLink("next") });
for await (const page of pages) {
  for (const { id } of unwrap(page)) posts.push(client.api("archive/:id").GET({ params: { id } }));
}
for (const post of await Promise.all(posts)) console.log(unwrap(post).title);
