import { dehydrateStream } from "headgate";
import { Duplex } from "node:stream";
import { renderToPipeableStream } from "react-dom/server";
import { forkFor } from "./client";
import { App, Provider } from "./react";

export async function render(origin, cookie, response) {
  const fork = forkFor(origin, cookie);
  response.on("close", () => fork.dispose());
  await fork.api("profile").GET();
  const { pipe } = renderToPipeableStream(
    <Provider client={fork}>
      <App />
    </Provider>,
    {
      bootstrapScripts: ["/app.js"],
      onShellReady: () => pipe(Duplex.fromWeb(dehydrateStream(fork))).pipe(response),
    },
  );
}
