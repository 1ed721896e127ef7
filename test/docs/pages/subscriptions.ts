import { vi } from "vitest";
import type { PageSetup } from "../setup";

/** Opens, and then says that the first order has shipped. */
class ExampleSocket extends EventTarget {
  readyState = 0;

  constructor() {
    super();
    setTimeout(() => {
      this.readyState = 1;
      this.dispatchEvent(new Event("open"));
      const data = '{"id":1,"status":"shipped"}';
      setTimeout(() => this.dispatchEvent(Object.assign(new Event("message"), { data })));
    });
  }

  close() {
    this.readyState = 3;
  }
}

export default {
  before: () => vi.stubGlobal("WebSocket", ExampleSocket),
  routes(api) {
    api.get("/log", (context) => context.body('{"text":"Started"}\n{"text":"Done"}\n'));
  },
} satisfies PageSetup;
