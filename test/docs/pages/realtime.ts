import { vi } from "vitest";
import type { PageSetup } from "../setup";

const headers = { "content-type": "text/event-stream" };
const event = (name: string, data: string) => `event: ${name}\ndata: ${data}\n\n`;

/** Opens, ships the first order, and says so. */
class ExampleSocket {
  readyState = 0;
  private readonly listeners: Record<string, (event: object) => void> = {};

  constructor() {
    setTimeout(async () => {
      if (this.readyState) return;
      this.readyState = 1;
      this.listeners.open({});
      const response = await fetch("https://api.example.com/orders/1", {
        method: "PATCH",
        headers: { "content-type": "application/json" },
        body: '{"status":"shipped"}',
      });
      this.listeners.message({ data: await response.text() });
    });
  }

  addEventListener(type: string, listener: (event: object) => void) {
    this.listeners[type] = listener;
  }

  close() {
    this.readyState = 3;
  }
}

export default {
  before: () => vi.stubGlobal("WebSocket", ExampleSocket),
  routes(api) {
    api.get("/orders/live", (context) =>
      context.body(event("shipped", '{"id":2}') + event("waiting", "2"), 200, headers),
    );
    api.post("/chat", (context) =>
      context.body(event("token", "It is ") + event("token", "42"), 200, headers),
    );
  },
} satisfies PageSetup;
