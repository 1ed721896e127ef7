import type { OutboxRoutes } from "headgate/plugins";
import type { Api, Issue } from "./schema";

/** The writes that work offline. Their edits show at once, after a reload and in every tab. */
export const routes: OutboxRoutes<Api> = {
  "POST issues": {
    // Later writes get this in place of the temporary id.
    id: (issue) => issue.id,
    optimistic(cache, { body, tempId }) {
      const issue: Issue = { ...body, id: tempId, status: "open", createdAt: Date.now() };
      cache.update(
        (api) => api("issues").GET({ query: { status: "open" } }),
        (page) => ({ ...page, items: [issue, ...page.items] }),
      );
    },
  },
  "PATCH issues/:id": {
    optimistic: (cache, { params, body }) => cache.updateEntity("issue", String(params.id), body),
  },
};
