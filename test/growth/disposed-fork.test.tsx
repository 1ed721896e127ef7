import { create } from "headgate/react";
import { Suspense } from "react";
import { renderToReadableStream } from "react-dom/server";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { runInChild } from "../faults/child.mjs";
import { json, setUp } from "../support/api";

// React's own timers stay real.
beforeEach(() => void vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] }));
afterEach(() => void vi.useRealTimers());

async function render(answer?: () => unknown) {
  const { client, sent } = setUp([], { answer });
  const { Provider, useSuspenseRead } = create(client);
  const Orders = () => useSuspenseRead((api) => api("orders").GET()).data;
  const fork = client.fork();
  const stream = await renderToReadableStream(
    <Provider client={fork}>
      <p>
        <Suspense fallback="waiting">
          <Orders />
        </Suspense>
      </p>
    </Provider>,
    { onError() {} },
  );
  return { fork, sent, html: new Response(stream).text() };
}

test.each([
  ["data", () => "Tea"],
  ["a failure", () => json({}, { status: 404 })],
])("a disposed fork that rendered %s leaves no timer", async (_, answer) => {
  const { fork, html } = await render(answer);
  await html;
  expect(vi.getTimerCount()).toBeGreaterThan(0);
  await fork.dispose();
  expect(vi.getTimerCount()).toBe(0);
});

test("nor does one that is disposed of while its render waits, and the render ends", async () => {
  const { fork, html } = await render();
  await fork.dispose();
  expect(await html).toContain("waiting");
  expect(vi.getTimerCount()).toBe(0);
});

test.each(["dispose", "reset"])(
  "after %s, its data can be collected",
  { timeout: 180_000 },
  async (input) => {
    vi.useRealTimers();
    const settings = { input, timeout: 160_000 };
    expect(await runInChild("../growth/in-child.ts", "keepsRenderedData", settings)).toBe(false);
  },
);
