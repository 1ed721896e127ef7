import { adaptivePlugin, rateLimitPlugin, retryPlugin } from "headgate/plugins";
import { delay, elapsed } from "../flow/limiter/clock";
import { json, setUp, type Exchange } from "../support/api";

export const refuse = (status = 429, headers = {}, body: unknown = {}) =>
  json(body, { status, headers });
export const accept = (headers = {}, body: unknown = "ok") => json(body, { headers });

/** When each request was sent, in milliseconds since the test began. */
export const timesOf = (sent: Exchange[]) => sent.map(({ time }) => time - Date.now() + elapsed());

/** A client with the three plugins of a bulk job. Its server decides at once, and answers in 20 ms. */
export function setUpJob(
  serve: (exchange: Exchange, index: number) => unknown,
  { limit = {}, retry = {}, plugins = [], ...options }: Record<string, never | object> = {},
) {
  const all = [rateLimitPlugin(limit), retryPlugin(retry), adaptivePlugin(), ...(plugins as [])];
  async function answer(exchange: Exchange, index: number) {
    const response = serve(exchange, index);
    await delay(20);
    return response;
  }
  return setUp(all, { answer, ...options });
}
