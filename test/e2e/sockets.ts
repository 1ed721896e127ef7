import type { BrowserContext, WebSocketRoute } from "playwright-core";

/** The test's hand on the WebSockets of one browser. */
export interface Sockets {
  /** Lets those that wait connect, and all later ones. */
  release(): void;
  /** Drops the open ones, and holds later ones back again. */
  cut(): Promise<void>;
}

/** Keeps the sockets of `context` connecting until they are released. */
export async function holdSockets(context: BrowserContext): Promise<Sockets> {
  const open: WebSocketRoute[] = [];
  let release!: () => void;
  const hold = (): Promise<void> => new Promise((resolve) => (release = resolve));
  let released = hold();
  await context.routeWebSocket("**/api/changes", async (socket) => {
    await released;
    socket.connectToServer();
    open.push(socket);
  });
  return {
    release: () => release(),
    async cut() {
      released = hold();
      await Promise.all(open.splice(0).map((socket) => socket.close({ code: 4000 })));
    },
  };
}
