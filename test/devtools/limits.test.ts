// @vitest-environment happy-dom
import { failure, type Plugin } from "headgate";
import { mountDevtools } from "headgate/devtools";
import { createLimiter, memoryBackend, type LimitGate } from "headgate/flow";
import { rateLimitPlugin, retryPlugin, type RateLimitConfig } from "headgate/plugins";
import { afterEach, beforeEach, expect, it, onTestFinished, vi } from "vitest";
import { elapse, json, setUp, type Exchange } from "../support/api";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

type Answer = (exchange: Exchange, index: number) => unknown;

const after = (delay: number) => new Promise((resolve) => setTimeout(resolve, delay, {}));
const slow: Answer = () => after(100);

function inspect(answer: Answer, config?: RateLimitConfig, others: Plugin[] = []) {
  const { client, api } = setUp([rateLimitPlugin(config), retryPlugin(), ...others], { answer });
  onTestFinished(mountDevtools(client));
  const root = document.querySelector("headgate-devtools")!.shadowRoot!;
  const all = (selector: string) => [...root.querySelectorAll<HTMLElement>(selector)];
  const texts = (selector: string) => all(selector).map((node) => node.textContent);
  // An open panel would be drawn ten times in each second of the fake clock.
  function show(view: string) {
    all(".launcher")[0]?.click();
    all(`#${view}`)[0]!.click();
  }
  return {
    root,
    texts,
    get: (...paths: string[]) => paths.forEach((path) => void api(path).GET()),
    /** Selects the call of `path`, and returns its steps. */
    steps(path: string) {
      show("timeline");
      all(".row")
        .find((row) => row.querySelector(".target")!.textContent === `GET /${path}`)!
        .click();
      return texts(".steps li > span:not(.figure)");
    },
    /** The lines of each card with this title. */
    cards(title: string) {
      show("flow");
      return all(".card")
        .filter((card) => card.querySelector("h2")!.textContent === title)
        .map((card) =>
          [...card.querySelectorAll(".badge, .group, .legend > span, .caption")].map(
            (node) => node.textContent,
          ),
        );
    },
  };
}

const many = (length: number) => Array.from({ length }, (_, index) => `orders/${index}`);

it.each<[string, () => RateLimitConfig, string, string]>([
  [
    "concurrency",
    () => ({ concurrency: 1, learn: false }),
    "no slot is free (1 in flight, 1 waiting)",
    "100 ms. It last waited for a free slot",
  ],
  [
    "rate",
    () => ({ rate: { limit: 1, per: 2000 }, learn: false }),
    "the configured rate or interval allows no call yet",
    "2 s. It last waited for the configured rate",
  ],
  [
    "probe",
    () => ({}),
    "another call goes first, to see what the server allows",
    "100 ms. It last waited for the answer to a call that went first",
  ],
])("explains a wait for %s", async (_, config, queued, started) => {
  const { get, steps } = inspect(slow, config());
  get("a", "b");
  await elapse(3000);
  expect(steps("b")).toContain(`Queued it: ${queued}.`);
  expect(steps("b")).toContain(`Let it through after ${started}.`);
});

it("explains a paused limiter", async () => {
  const limiter = createLimiter({ paused: true });
  const { get, steps, cards } = inspect(slow, { limiter });
  get("a");
  await elapse(500);
  expect(steps("a").at(-1)).toBe("Queued it: the app has paused the limiter.");
  expect(cards("Queue")[0]).toContain("Calls wait for the limiter to be resumed.");
  limiter.resume();
  await elapse(500);
  expect(cards("Queue")).toEqual([[location.origin, "0 in flight", "0 waiting"]]);
});

it("explains a wait for the backend", async () => {
  const gate = memoryBackend().limits.open("shop");
  const remoteGate: LimitGate = {
    take: (...values) => after(30).then(() => gate.take(...values)),
    peek: (...values) => gate.peek(...values),
    watch: (wake) => gate.watch(wake),
  };
  const backend = { limits: { open: () => remoteGate } };
  const { get, steps } = inspect(slow, { backend, name: "shop", learn: false });
  get("a");
  await elapse(500);
  expect(steps("a")).toContain("Queued it: the backend that shares the limit has yet to answer.");
});

it("explains an outage", async () => {
  const { get, steps, cards } = inspect(() => json({}, { status: 500 }));
  get(...many(100));
  await elapse(100);
  get("late");
  await elapse();
  expect(steps("late").at(-1)).toBe("Queued it: the queue is held during an outage.");
  expect(cards("Queue")[0]).toContain("Calls wait for the server to recover.");
});

it("shows each quota with its unit and bucket, and that a call waits for one", async () => {
  const { get, steps, cards } = inspect(
    ({ path }) =>
      path.startsWith("chat")
        ? { bucket: "chat", quotas: [{ unit: "tokens", limit: 900, remaining: 0, resetIn: 20e3 }] }
        : { bucket: "core", quotas: [{ limit: 50, remaining: 49, resetIn: 40e3 }] },
    { learn: ({ data }) => data as never },
  );
  get("orders", "chat/1");
  await elapse();
  get("chat/2");
  await elapse();
  const quota = '0 of 900 tokens left in the bucket "chat", renews in 20 s';
  expect(steps("chat/1")).toContain(`Quota: ${quota}.`);
  expect(steps("chat/2").at(-1)).toBe(
    `Queued it: too little is left of the server's quota (${quota}).`,
  );
  expect(cards("Queue")[0]).toContain("Calls wait for the server's quota.");
  expect(cards("Learned limit")).toEqual([
    [
      "renews in 20 s",
      `${location.origin}, bucket "chat"`,
      "0 of 900 left",
      "The server's quota of tokens.",
    ],
    [
      "renews in 40 s",
      `${location.origin}, bucket "core"`,
      "49 of 50 left",
      "The server's quota of requests.",
    ],
  ]);
  await elapse(41_000);
  expect(cards("Learned limit")[1]![0]).toBe("renewed since");
});

it("says that an attempt was rate-limited and queued again", async () => {
  const refusal = { status: 429, headers: { "retry-after": "2" } };
  const { get, steps, cards, texts } = inspect((_, index) => json({}, index ? {} : refusal));
  get("a");
  await elapse(500);
  expect(steps("a").slice(-3)).toEqual([
    "The attempt counts as rate-limited. Calls are paused for 2 s.",
    "Queues it again, to wait at least 2 s before retry 1.",
    "Queued it: calls are paused for 2 s after a refusal.",
  ]);
  expect(texts(".row .badge")).toEqual(["waiting"]);
  expect(texts(".summary")).toEqual([
    "Sent, and waiting to be sent again. Queued it: calls are paused for 2 s after a refusal.",
  ]);
  expect(cards("Queue")[0]!.at(-1)).toBe(
    "Calls wait for the pause after a refusal to end. 1 attempt rate-limited in the last minute.",
  );
  await elapse(2000);
  expect(steps("a")).toContain(
    "Let it through after 2 s. It last waited for the pause after a refusal to end.",
  );
  expect(texts(".summary")).toEqual(["Sent 2 times. Called directly."]);
});

it("does not take a later failure of the call for a rate limit", async () => {
  const { get, steps } = inspect((_, index) => json({}, { status: [429, 500][index] ?? 200 }));
  get("a");
  await elapse(10_000);
  expect(steps("a").filter((text) => text.includes("before retry"))).toEqual([
    "Queues it again, to wait its turn before retry 1.",
    expect.stringMatching(/^Waits \d+ ms before retry 2\.$/),
  ]);
});

it("shows a learned concurrency", async () => {
  let inFlight = 0;
  const { get, steps, cards } = inspect(async () => {
    if (inFlight >= 3) return after(10).then(() => json({}, { status: 429 }));
    inFlight++;
    await after(200);
    inFlight--;
    return {};
  });
  get(...many(150));
  await elapse(6000);
  get("late");
  await elapse();
  expect(steps("late").at(-1)).toBe(
    "Queued it: calls keep to the concurrency learned from refusals (3 calls at once).",
  );
  expect(cards("Learned concurrency")).toEqual([
    [location.origin, "3 at once", "Found from the server's refusals."],
  ]);
});

it.each([
  { gap: 200, time: 20_000, unit: "calls a second", least: 3, most: 6 },
  { gap: 3000, time: 150_000, unit: "calls a minute", least: 10, most: 25 },
])("shows a learned rate in $unit", async ({ gap, time, unit, least, most }) => {
  let freeAt = 0;
  const { get, steps, cards } = inspect(async () => {
    const isRefused = Date.now() < freeAt - 3 * gap;
    if (!isRefused) freeAt = Math.max(freeAt, Date.now()) + gap;
    await after(20);
    return json({}, { status: isRefused ? 429 : 200 });
  });
  get(...many(150));
  await elapse(time);
  get("late");
  await elapse();
  const legend = cards("Learned rate")[0]![1]!;
  expect(legend.replace(/^\S+ /, "")).toBe(unit);
  expect(parseFloat(legend)).toBeGreaterThan(least);
  expect(parseFloat(legend)).toBeLessThan(most);
  expect(steps("late").at(-1)).toBe(
    `Queued it: calls keep to the rate learned from refusals (about ${legend}).`,
  );
});

it("keeps a server's bucket and unit as text, without secrets", async () => {
  const quotas = [{ unit: "<i>points</i>", limit: 9, remaining: 5, resetIn: 1000 }];
  const learn = () => ({ bucket: "<img src=x> Bearer secret-1", quotas });
  const { get, steps, cards, root } = inspect(() => ({}), { learn });
  get("a");
  await elapse();
  for (const show of [() => steps("a"), () => cards("Learned limit").flat()]) {
    const text = show().join(" ");
    expect(text).toContain('bucket "<img src=x> ••••••"');
    expect(text).toContain("<i>points</i>");
    expect(root.querySelector("img, i")).toBeNull();
    expect(root.innerHTML).not.toContain("secret-1");
  }
});

it("names the plugin that turned a call back after the limiter let it through", async () => {
  const guard: Plugin = {
    name: "guard",
    priority: 10_000,
    setup: () => ({
      handle: (request, next) =>
        request.path === "b" ? failure(request, "plugin", "not allowed") : next(request),
    }),
  };
  const learn = () => ({ quotas: [{ limit: 9, remaining: 5, resetIn: 1000 }] });
  const { get, steps, texts } = inspect(() => ({}), { learn }, [guard]);
  get("a", "b");
  await elapse();
  steps("b");
  expect(texts(".summary")).toEqual(["Not sent, because of the guard plugin. It ended here."]);
});
