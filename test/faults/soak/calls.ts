import { unwrap } from "headgate";
import { createClient, measureGrowth } from "./growth";

/** Heap growth over `count` calls, no two alike. One in twenty is a write, and all share a signal. */
export function soak(count: number) {
  const { api } = createClient();
  const { signal } = new AbortController();
  return measureGrowth(count, async (id) => {
    const endpoint = api("shops/:id/orders");
    const input = { params: { id }, signal };
    unwrap(
      await (id % 20
        ? endpoint.GET({ ...input, tags: ["all", `board/${id}`] })
        : endpoint.POST({ ...input, body: { id }, invalidate: "self" })),
    );
  });
}
