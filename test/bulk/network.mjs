import { sleep } from "./virtual-time.mjs";

/**
 * A `fetch` that reaches `server` over a network with jitter. The server decides as a request
 * arrives, and answers a refusal at once. `latency` is the mean time of an accepted call.
 * `server` returns `{ status, headers, body, isRefused, onDone }`, all optional.
 */
export function connect(server, { latency, jitter, random }) {
  const vary = (mean) => mean * (1 + jitter * (2 * random() - 1));
  const oneWay = Math.min(latency / 8, 30);
  const stats = { sent: 0, refused: 0, applied: new Map() };
  async function fetch(url, init = {}) {
    stats.sent++;
    await sleep(vary(oneWay));
    const { pathname, searchParams } = new URL(url);
    const call = Number(searchParams.get("call"));
    const answer = server({ call, path: pathname.slice(1), headers: new Headers(init.headers) });
    const { status = 200, headers = {}, body = {}, isRefused = status >= 400 } = answer;
    const date = new Date(Date.now()).toUTCString();
    if (isRefused) stats.refused++;
    else {
      stats.applied.set(call, (stats.applied.get(call) ?? 0) + 1);
      await sleep(vary(latency - 2 * oneWay));
      answer.onDone?.();
    }
    await sleep(vary(oneWay));
    return Response.json(body, { status, headers: { date, ...headers } });
  }
  return { fetch, stats };
}
