import { invalidationPlugin, type InvalidationConfig } from "headgate/plugins";
import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { elapse, setUp } from "../support/api";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A client, with the patterns of each of its invalidations. */
function create(config?: InvalidationConfig, options?: Parameters<typeof setUp>[1]) {
  const setup = setUp([invalidationPlugin(config)], options);
  const invalidated: (readonly string[])[] = [];
  setup.client.on((event) => event.type === "invalidate" && invalidated.push(event.patterns));
  return { ...setup, invalidated };
}

it("invalidates nothing for a read, or for a write that opts out", async () => {
  const { api, invalidated } = create({}, { answer: () => 1 });
  await api("a").GET();
  await api("a").POST({ invalidate: false });
  await api("a").POST({ invalidate: "none" });
  expect(invalidated).toEqual([]);
});

it("invalidates once for a write that is aborted on the wire", async () => {
  const { api, invalidated } = create();
  const controller = new AbortController();
  void api("shops/3").POST({ signal: controller.signal });
  controller.abort();
  await elapse();
  expect(invalidated).toEqual([["shops", "shops/*"]]);
});

it("takes a group for the resource when the write's path ends there", async () => {
  const { api, invalidated } = create({ groups: ["v1", "admin"] }, { answer: () => 1 });
  await api("v1/admin").POST();
  expect(invalidated).toEqual([["v1/admin", "v1/admin/*"]]);
});

it("fails a write with a malformed option as invalid input, unsent", async () => {
  const { api, sent } = create();
  const { error } = await api("a").POST({ invalidate: ["a", 3] as never });
  expect(error).toMatchObject({ kind: "invalid-input", message: expect.stringContaining("tag") });
  expect(sent).toEqual([]);
});

it("invalidates none of a list of patterns when one is not a string", () => {
  const { client, invalidated } = create();
  expect(() => client.invalidate(["a", 3 as never])).toThrow("a pattern");
  expect(invalidated).toEqual([]);
});

it.each(["small", "selfish"])("throws for the defaultMode %s", (mode) => {
  expect(() => invalidationPlugin({ defaultMode: mode as never })).toThrow("defaultMode");
});
