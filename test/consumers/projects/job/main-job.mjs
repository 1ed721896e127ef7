// It is given the package, so that every runtime and module format shares it.
export async function mainJob({ Headgate, RequestError, unwrap }, plugins, origin) {
  const { api } = new Headgate(`${origin}/api`).use([
    plugins.cachePlugin({ staleTime: 600_000 }),
    plugins.deduplicationPlugin(),
    plugins.invalidationPlugin(),
    plugins.rateLimitPlugin(),
    plugins.retryPlugin(),
  ]);
  const seen = {};
  const both = await Promise.all([api("orders").GET(), api("orders").GET()]);
  seen.shared = both.map((result) => unwrap(result).length);
  seen.cached = (await api("orders").GET()).source;
  unwrap(await api("orders").POST({ body: { item: "Zoë & co" } }));
  seen.afterWrite = unwrap(await api("orders").GET()).at(-1).item;
  seen.retried = unwrap(await api("flaky").GET());
  const { error } = await api("orders/:id").GET({ params: { id: 99 } });
  seen.missing = [error instanceof RequestError, error.kind, error.status, error.body.message];
  return JSON.stringify(seen);
}
