import { http, HttpResponse } from "msw";
import { setupServer } from "msw/node";
import { onTestFinished } from "vitest";

/** For this test, msw answers `orders` and `orders/:id` under `baseUrl`. `server.use` adds more. */
export function serveOrders() {
  const baseUrl = `${location.origin}/api`;
  const orders = [{ id: 1, item: "Tea" }];
  /** Each request so far, as `GET orders/1`. */
  const requests: string[] = [];
  const server = setupServer(
    http.get(`${baseUrl}/orders`, () => HttpResponse.json(orders)),
    http.get(`${baseUrl}/orders/:id`, ({ params }) => {
      const order = orders.find(({ id }) => `${id}` === params.id);
      return HttpResponse.json(order ?? { message: "No such order" }, {
        status: order ? 200 : 404,
      });
    }),
    http.post(`${baseUrl}/orders`, async ({ request }) => {
      const { item } = (await request.json()) as { item?: string };
      if (!item) return HttpResponse.json({ message: "No item" }, { status: 422 });
      orders.push({ id: orders.length + 1, item });
      return HttpResponse.json(orders.at(-1), { status: 201 });
    }),
  );
  server.events.on("request:start", ({ request }) => {
    requests.push(`${request.method} ${request.url.slice(baseUrl.length + 1)}`);
  });
  server.listen({ onUnhandledRequest: "error" });
  onTestFinished(() => server.close());
  return { baseUrl, orders, requests, server };
}
