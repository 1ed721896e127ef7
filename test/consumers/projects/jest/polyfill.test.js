/* eslint-disable @typescript-eslint/no-require-imports -- Jest runs CommonJS */
// What many projects already have: plain jsdom, and a polyfill whose `Response` has no `json()`.
require("whatwg-fetch");
const { Headgate } = require("headgate");
const { createFakeServer } = require("headgate/testing");

it("answers with JSON", async () => {
  const fetch = createFakeServer("/api", { orders: { GET: () => ["Zoë"] } });
  const { data, error } = await new Headgate("/api", { fetch }).api("orders").GET();
  expect(error ?? data).toEqual(["Zoë"]);
});
