import { getRequestListener } from "@hono/node-server";
import { form, Headgate, type FromHono } from "headgate";
import { expect, onTestFinished, test } from "vitest";
import { serve } from "../support/loopback";
import { app } from "./hono-app";

test("a Hono server answers what its inferred types promise", async () => {
  const { url, close } = await serve(
    getRequestListener(app.fetch, { overrideGlobalObjects: false }),
  );
  onTestFinished(close);
  const { api } = new Headgate<FromHono<typeof app>>(url);
  const headers = { "idempotency-key": "a" };

  const answers = await Promise.all([
    api("").GET(),
    api("orders").GET({ query: { status: "open" } }),
    api("orders").POST({ headers, body: { item: "Tea" } }),
    api("orders/:id").GET({ params: { id: 7 } }),
    api("orders/:id").DELETE({ params: { id: 7 } }),
    api("greet").GET(),
    api("greet/:name").GET({ params: { name: "a/b é" } }),
    api("photos").POST({ body: form({ file: new File(["abc"], "a.png") }) }),
    api("echo").PATCH(),
  ]);
  expect(answers.map(({ status, data }) => [status, data])).toEqual([
    [200, "shop"],
    [200, [{ id: 1, status: "open" }]],
    [201, { item: "Tea", key: "a" }],
    [200, { id: 7, placedAt: "1970-01-01T00:00:00.000Z" }],
    [204, undefined],
    [200, { name: "you" }],
    [200, { name: "a/b é" }],
    [200, { size: 3 }],
    [200, { method: "PATCH" }],
  ]);

  const { error } = await api("orders").POST({ headers, body: { item: "" } });
  expect(error?.kind === "http" && error.body?.field).toBe("item");
});
