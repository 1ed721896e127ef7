import type { Server } from "node:http";
import { WebSocketServer } from "ws";
import type { Issue } from "../common/schema";

const sockets = new WebSocketServer({ noServer: true, path: "/api/changes", maxPayload: 1024 });

/** Sends a new or changed issue to every open socket. Nothing is kept for those that open later. */
export function publish(issue: Issue): void {
  for (const socket of sockets.clients) socket.send(JSON.stringify(issue));
}

/** Accepts WebSockets at `/api/changes`. */
export function acceptSockets(server: Server): void {
  server.on("upgrade", (request, connection, head) => {
    // Without a listener, one bad frame would end the process.
    sockets.handleUpgrade(request, connection, head, (socket) => socket.on("error", () => {}));
  });
}
