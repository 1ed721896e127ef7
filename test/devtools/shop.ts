import type { Page } from "playwright-core";

/** Gives the page's client a past with hits, joins, retries and an invalidation. */
export function playShop(page: Page) {
  return page.evaluate(async () => {
    const { api } = client;
    const order = (id: number) =>
      api("orders/:id").GET({ params: { id }, tags: ["self", "board"] });
    headgate
      .observeRead(client, (api) => api("orders").GET({ query: { status: "open" } }))
      .subscribe(() => {});
    await Promise.all([
      api("me").GET(),
      api("me").GET(),
      order(7),
      order(8),
      api("products").GET(),
    ]);
    await order(7);
    await api("orders").POST({ body: { item: "Tea" } });
    await api("stock").GET();
    await api("products").GET();
    await api("products").GET({ force: true, throttle: 5000 });
    await api("products").GET({ force: true, throttle: 5000 });
  });
}
