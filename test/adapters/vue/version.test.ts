import { create } from "headgate/vue";
import { expect, test, vi } from "vitest";
import { setUp } from "../harness";

vi.mock("vue", async (importOriginal) => ({ ...(await importOriginal()), version: "3.4.38" }));

test("a composable names the version of Vue that it needs", () => {
  const { useRead } = create(setUp().client);
  expect(() => useRead((api) => api("orders").GET())).toThrow("Vue must be 3.5 or later");
});
