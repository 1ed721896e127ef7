import { invalidationPlugin } from "headgate/plugins";
import { afterEach, expect, test, vi } from "vitest";
import { createNetwork, setUp } from "../support/api";

afterEach(() => void vi.unstubAllGlobals());

test("the browser's cache is not trusted while an older response may replace a newer one in it", async () => {
  vi.stubGlobal("document", {});
  const network = createNetwork();
  const modes = [];
  const fetch = (url, init) => (modes.push(init.cache), network.fetch(url, init));
  const { client, api } = setUp([invalidationPlugin()], { fetch });
  const read = () => {
    const result = api("orders").GET();
    network.sent.at(-1).reply(1);
    return result;
  };
  const slow = api("orders").GET();
  await client.invalidate("orders");
  await read();
  await read();
  network.sent[0].reply(0);
  await slow;
  await read();
  await read();
  expect(modes).toEqual([undefined, "no-cache", "no-cache", "no-cache", undefined]);
});
