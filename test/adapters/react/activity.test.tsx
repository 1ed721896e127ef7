import { render } from "@testing-library/react";
import { cachePlugin } from "headgate/plugins";
import { create } from "headgate/react";
import { Activity } from "react";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, setUp } from "../harness";

const profile = (api) => api("profile").GET();

beforeEach(() => void vi.useFakeTimers());

/** A tab that has loaded Ann's data, has rendered once more unchanged, and is now hidden. */
async function hideTab(hook: "useRead" | "usePages", options = {}) {
  const { client, sent } = setUp([cachePlugin({ staleTime: 60_000 })], options);
  const useData = create(client)[hook];
  const settings = hook === "usePages" ? { next: () => undefined } : undefined;
  const Tab = () => `${useData(profile, settings).data ?? ""}`;
  let tab = <Tab />;
  const view = render(<Activity mode="visible">{tab}</Activity>);
  async function show(mode) {
    view.rerender(<Activity mode={mode}>{tab}</Activity>);
    await elapse();
    return view.container.textContent;
  }
  sent[0].reply("ann");
  await elapse();
  tab = <Tab />;
  expect(await show("visible")).toBe("ann");
  await show("hidden");
  return { client, reveal: () => show("visible") };
}

describe.each(["useRead", "usePages"] as const)("a revealed %s", (hook) => {
  test("shows nothing from before reset()", async () => {
    const { client, reveal } = await hideTab(hook);
    client.reset();
    await elapse();
    expect(await reveal()).toBe("");
  });

  test.each(["ann", "bob"])("shows what was stored for %s while it was hidden", async (next) => {
    let user = "ann";
    const { client, reveal } = await hideTab(hook, { scope: () => user });
    user = next;
    client.setData(profile, "newer");
    await elapse();
    expect(await reveal()).toBe("newer");
  });
});
