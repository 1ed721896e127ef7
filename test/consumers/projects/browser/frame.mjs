// Runs in a frame whose own URL cannot be a base.
import { Headgate } from "headgate";
import { adaptivePlugin, authPlugin, rateLimitPlugin } from "headgate/plugins";
import { createFakeServer } from "headgate/testing";
import { outcome } from "./samples.mjs";

const fetch = createFakeServer("/api/v2", {
  me: { GET: ({ headers }) => headers.get("authorization") },
});
const auth = authPlugin({ token: () => "secret", refresh() {} });
const client = new Headgate("/api", { fetch }).use([auth, rateLimitPlugin(), adaptivePlugin()]);
const call = client.fork({ baseUrl: "/api/v2" }).api("me").GET();
call.then((result) => parent.postMessage(outcome(result), "*"));
