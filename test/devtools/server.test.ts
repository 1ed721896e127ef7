import { mountDevtools } from "headgate/devtools";
import { expect, it, vi } from "vitest";
import { setUp } from "../support/api";

it("does nothing on a server", () => {
  const { client } = setUp();
  const on = vi.spyOn(client.host, "on");
  mountDevtools(client, { open: true })();
  expect(on).not.toHaveBeenCalled();
});

it("names a wrong option", () => {
  const { client } = setUp();
  expect(() => mountDevtools({} as never)).toThrow("client must be");
  expect(() => mountDevtools(client, { maxCalls: 0 })).toThrow("maxCalls must be");
  expect(() => mountDevtools(client, { theme: "blue" as never })).toThrow("theme must be");
  expect(() => mountDevtools(client, { container: null as never })).toThrow("container must be");
  expect(() => mountDevtools(client, { position: "top" as never })).toThrow(
    'position must be "bottom" or "right"',
  );
  expect(() => mountDevtools(client, { buttonPosition: "top" as never })).toThrow(
    "buttonPosition must be",
  );
});
