import type { Result } from "headgate";
import { client } from "../common/client";
import type { Api } from "../common/schema";
import { count, emptyTotals } from "./traffic";

const sleep = (duration: number) => new Promise((resolve) => setTimeout(resolve, duration));

/** Makes a button start `times` calls to `route`, and say what became of them. */
function experiment(
  id: string,
  route: keyof Api,
  times: number,
  call: (index: number) => Promise<Result>,
): void {
  const button = document.getElementById(id)!;
  const output = button.nextElementSibling!;
  button.addEventListener("click", async () => {
    // Unlike `disabled`, this leaves the keyboard's focus on the button.
    if (button.ariaDisabled) return;
    button.ariaDisabled = output.ariaBusy = "true";
    const totals = emptyTotals();
    const stop = client.on((event) => {
      if ("route" in event && event.route === route && event.cause === "direct")
        count(totals, event);
    });
    const startedAt = performance.now();
    let done = 0;
    let failed = 0;
    output.textContent = `0 of ${times} done…`;
    await Promise.all(
      Array.from({ length: times }, async (_, index) => {
        if (!(await call(index)).ok) failed++;
        output.textContent = `${++done} of ${times} done…`;
      }),
    );
    stop();
    const seconds = ((performance.now() - startedAt) / 1000).toFixed(1);
    output.textContent = `${times} calls in ${seconds} s\n${totals.sent} sent, ${failed} failed, ${totals.limited} got a 429`;
    button.ariaDisabled = output.ariaBusy = null;
  });
}

/** Binds the buttons that put the client under load. */
export function bindExperiments(): void {
  experiment("share", "issues/search", 50, () =>
    client.api("issues/search").GET({ query: { status: "open", text: "dark mode" } }),
  );

  experiment("throttle", "issues/counts", 30, async (index) => {
    await sleep(index * 100);
    return client.api("issues/counts").GET({ force: true, throttle: 1000 });
  });

  // The low priority lets the app's own reads go first, so that it stays usable meanwhile.
  experiment("flood", "issues/:id", 200, (index) =>
    client.api("issues/:id").GET({ params: { id: index + 1 }, force: true, priority: -2 }),
  );

  const steady = document.getElementById("steady")!;
  let timer: number | undefined;
  steady.addEventListener("click", () => {
    clearInterval(timer);
    timer = timer ? undefined : startHealthChecks();
    steady.ariaPressed = String(Boolean(timer));
  });
}

/** Makes 25 calls a second. A late timer makes up for as much as a second of them. */
function startHealthChecks(): number {
  let due = performance.now();
  return window.setInterval(() => {
    const now = performance.now();
    for (due = Math.max(due, now - 1000); due <= now; due += 40) {
      void client.api("health").GET({ force: true, retries: 0 });
    }
  }, 40);
}
