import type { PageSetup } from "../setup";

const headers = { "content-type": "text/event-stream" };
const event = (name: string, data: string) => `event: ${name}\ndata: ${data}\n\n`;

export default {
  routes(api) {
    api.get("/orders/live", (context) =>
      context.body(event("shipped", '{"id":2}') + event("waiting", "2"), 200, headers),
    );
    api.post("/chat", (context) =>
      context.body(event("token", "It is ") + event("token", "42"), 200, headers),
    );
  },
} satisfies PageSetup;
