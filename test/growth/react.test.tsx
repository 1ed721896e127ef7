// @vitest-environment happy-dom
import { create } from "headgate/react";
import { act } from "react";
import { createRoot } from "react-dom/client";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { setUp } from "../support/api";
import { expectLinear, range } from "./support";

Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: true });
beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test(
  "useReads selects in proportion to its list, when responses arrive one by one",
  { timeout: 120_000 },
  () =>
    expectLinear(40, async (size) => {
      const { client, sent } = setUp();
      const { useReads } = create(client);
      let selected = 0;
      function Count() {
        const reads = useReads((api) => {
          selected += size;
          return range(size).map((id) => api("orders/:id").GET({ params: { id } }));
        });
        return reads.filter(({ data }) => data).length;
      }
      const element = document.createElement("div");
      const root = createRoot(element);
      await act(async () => root.render(<Count />));
      for (const exchange of sent) {
        exchange.reply("order");
        await act(() => vi.advanceTimersByTimeAsync(0));
      }
      expect(element.textContent).toBe(`${size}`);
      await act(async () => root.unmount());
      return selected;
    }),
);
