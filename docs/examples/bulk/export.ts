import { Headgate } from "headgate";
import { rateLimitPlugin, retryPlugin } from "headgate/plugins";
import type { Order, Output } from "./output";
import type { Progress } from "./progress";

/**
 * How many calls are handed to Headgate at a time. This is no limit on the server: it keeps the
 * queue short however long the export is, while the limiter sets the pace.
 */
const WORKERS = 20;

/** What an export reads from, writes to and reports to. */
export interface Job {
  url: string;
  output: Output;
  progress: Progress;
  signal: AbortSignal;
}

/**
 * Fetches the orders that `output` lacks, and appends them.
 * @throws The first error that Headgate could not get past, once the other calls have stopped.
 */
export async function exportOrders({ url, output, progress, signal }: Job): Promise<void> {
  const client = new Headgate(url).use([rateLimitPlugin(), retryPlugin()]);
  client.on((event) => progress.observe(event));
  const failure = new AbortController();
  const stop = AbortSignal.any([signal, failure.signal]);

  const list = await client.api("orders").GET({ signal: stop });
  if (!list.ok) throw list.error;
  if (!Array.isArray(list.data) || !list.data.every(Number.isInteger)) {
    throw new Error("The API's answer to GET /orders is not a list of ids.");
  }
  const ids = new Set<number>(list.data);
  const missing = [...ids].filter((id) => !output.ids.has(id));
  progress.start(ids.size - missing.length, ids.size);

  // The workers share one iterator, so each id goes to one of them.
  const pending = missing.values();
  async function work(): Promise<void> {
    try {
      for (const id of pending) {
        const result = await client.api("orders/:id").GET({ params: { id }, signal: stop });
        // After a failed write, another line would be joined to the unfinished one.
        if (stop.aborted) return;
        if (!result.ok) throw result.error;
        const order = result.data as Order | undefined;
        if (order?.id !== id)
          throw new Error(`The API's answer for order ${id} is not that order.`);
        output.append(order);
        progress.advance();
      }
    } catch (error) {
      failure.abort(error);
    }
  }
  await Promise.all(Array.from({ length: WORKERS }, work));
  stop.throwIfAborted();
}
