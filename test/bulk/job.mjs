import { connect } from "./network.mjs";
import { inVirtualTime, seeded } from "./virtual-time.mjs";

export const ORIGIN = "https://api.example.com";

/**
 * Makes all the calls of a situation at once, in virtual time.
 * `createClient(fetch, job)` returns a function that makes one call and resolves to whether it succeeded.
 */
export function runJob({ create }, seed, createClient) {
  const random = seeded(seed);
  const chance = {
    pick: (...choices) => choices[Math.floor(random() * choices.length)],
    between: (least, most) => least + random() * (most - least),
  };
  async function work() {
    const job = create(chance);
    const { calls, latency } = job;
    const jitter = chance.pick(0.05, 0.2, 0.5);
    const { fetch, stats } = connect(job.server, { latency, jitter, random });
    const send = createClient(fetch, job);
    const outcomes = await Promise.all(
      calls.map(({ method = "GET", path }, call) => send({ method, path, call })),
    );
    // No client with ten calls at once can do better than this either.
    const ideal = Math.max(job.ideal + latency, (calls.length * latency) / 10);
    return {
      calls: calls.length,
      lost: outcomes.filter((isOk, call) => !isOk || !stats.applied.has(call)).length,
      repeated: [...stats.applied.values()].filter((count) => count > 1).length,
      refused: stats.refused / calls.length,
      time: performance.now() / ideal,
    };
  }
  return inVirtualTime(work, { offset: Math.floor(random() * 60_000), random: seeded(-seed) });
}

/** A client for `runJob`, with the plugins that `createPlugins(job)` gives. */
export const withPlugins = (Headgate, createPlugins, options) => (fetch, job) => {
  const { api } = new Headgate(ORIGIN, { fetch, ...options }).use(createPlugins(job));
  return async ({ method, path, call }) => (await api(path)[method]({ query: { call } })).ok;
};

/** A client for `runJob`, on the `fetch` that `wrap(fetch, job)` gives. */
export const withFetch = (wrap) => (fetch, job) => {
  const wrapped = wrap(fetch, job);
  return async ({ method, path, call }) => {
    const response = await wrapped(`${ORIGIN}/${path}?call=${call}`, { method }).catch(() => {});
    return Boolean(response?.ok && !(await response.json()).errors);
  };
};
