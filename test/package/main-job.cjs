// Reads and writes against json-server. It is given the package, so that ESM and CommonJS share it.
module.exports = async function mainJob({ Headgate, RequestError, unwrap }, plugins, baseUrl) {
  const { api } = new Headgate(baseUrl).use([
    plugins.cachePlugin({ staleTime: 60_000 }),
    plugins.deduplicationPlugin(),
    plugins.invalidationPlugin(),
    plugins.retryPlugin(),
  ]);
  const list = async () => {
    const result = await api("posts").GET();
    return [result.source, unwrap(result).map((post) => post.title)];
  };
  const steps = [await list(), await list()];
  const params = { id: unwrap(await api("posts").POST({ body: { title: "Zoë & co" } })).id };
  steps.push(await list());
  await api("posts/:id").PATCH({ params, body: { title: "edited" } });
  steps.push(unwrap(await api("posts").GET({ query: { title: "edited" } })).length);
  await api("posts/:id").DELETE({ params });
  const { error } = await api("posts/:id").GET({ params });
  steps.push([error instanceof RequestError, error.kind, error.status]);
  console.log(JSON.stringify(steps));
};
