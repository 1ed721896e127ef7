// The loopback server, in a process of its own so that it takes no time from the client.
import { once } from "node:events";
import { withServer } from "../flow/harness.mjs";
import { itemOf } from "../browser/pages/network.mjs";

await withServer(
  (request, response) => {
    response.setHeader("content-type", "application/json");
    response.end(JSON.stringify(itemOf(Number(request.url.split("/").pop()))));
  },
  (url) => process.send(url) && once(process, "disconnect"),
);
