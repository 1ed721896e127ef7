import { GraphQLClient } from "graphql-request";
import { Headgate, observePages, observeWrite } from "headgate";
import * as plugins from "headgate/plugins";
import { expect, onTestFinished, test, vi } from "vitest";
import { mount } from "../support/observe";
import { serveGraphQL, serveTrpc } from "../support/rpc-servers";

function createClient(options = {}) {
  const client = new Headgate("", options).use([
    plugins.cachePlugin({ staleTime: 60_000 }),
    plugins.deduplicationPlugin(),
    plugins.invalidationPlugin(),
    plugins.retryPlugin({ delay: 1 }),
    plugins.rateLimitPlugin(),
  ]);
  onTestFinished(() => client.dispose());
  return client;
}

async function start<Server extends { close(): Promise<void> }>(starting: Promise<Server>) {
  const server = await starting;
  onTestFinished(server.close);
  return server;
}

test("tRPC: readers share a query, and a mutation refreshes them and a paged list", async () => {
  const { trpc, requests } = await start(serveTrpc());
  const client = createClient();
  const user = (api) => api.read(["users", 0], ({ signal }) => trpc.user.query(0, { signal }));
  const readers = [mount(client, user), mount(client, user)];
  const list = observePages(
    client,
    (api) => api.read(["users"], ({ query }) => trpc.list.query(query)),
    {
      next: ({ data }) => data.next && { query: { from: data.next } },
      items: (data) => data.names,
    },
  );
  list.subscribe(() => {});
  await list.fetchNext();
  await vi.waitFor(() => expect(readers[1].state.data).toEqual({ name: "Ada" }));
  expect(requests.toSorted()).toEqual(["/list", "/list", "/user"]);

  const rename = observeWrite(client, (api) =>
    api.write(["users", 0], ({ body }) => trpc.rename.mutate({ id: 0, ...body })),
  );
  expect((await rename.trigger({ body: { name: "Di" } })).data).toEqual({ name: "Di" });
  await vi.waitFor(() => {
    expect(readers[0].state.data).toEqual({ name: "Di" });
    expect(list.getSnapshot().data).toEqual(["Di", "Bo", "Cy"]);
  });
});

test("tRPC: each user gets their own data", async () => {
  const { trpc } = await start(serveTrpc());
  let authorization = "ann";
  const { api } = createClient({ headers: () => ({ authorization }) });
  const me = () =>
    api.read(["me"], ({ headers }) => trpc.me.query(undefined, { context: { headers } }));
  expect((await me()).data).toBe("ann");
  authorization = "bob";
  expect((await me()).data).toBe("bob");
});

test("tRPC: its error is the cause, and is not retried once it has a status", async () => {
  const { trpc, requests } = await start(serveTrpc());
  const { api } = createClient();
  const { error } = await api.read(["users", 9], () => trpc.user.query(9));
  expect(error).toMatchObject({ kind: "thrown", cause: { data: { code: "NOT_FOUND" } } });
  expect(requests).toHaveLength(3);
  const withStatus = (thrown) =>
    Promise.reject(Object.assign(thrown, { status: thrown.data.httpStatus }));
  const result = await api.read(["users", 9], () => trpc.user.query(9).catch(withStatus));
  expect(result.error).toMatchObject({
    kind: "http",
    status: 404,
    message: "GET /users/9: No such user",
  });
  expect(requests).toHaveLength(4);
});

test("GraphQL: variables name the data, a mutation refreshes it, and a 429 is waited out", async () => {
  const { url, requests, limited } = await start(serveGraphQL());
  const graphql = new GraphQLClient(url);
  const withStatus = (thrown) =>
    Promise.reject(Object.assign(thrown, { status: thrown.response?.status }));
  const send = (document) => (input) =>
    graphql
      .request({ document, variables: input.body ?? input.query, signal: input.signal })
      .catch(withStatus);
  const client = createClient();
  const user = (id) => (api) =>
    api.read(["users"], send("query($id: Int!) { user(id: $id) { name } }"), { query: { id } });

  const reader = mount(client, user(0));
  expect((await user(1)(client.api)).data).toEqual({ user: { name: "Bo" } });
  await vi.waitFor(() => expect(reader.state.data).toEqual({ user: { name: "Ada" } }));
  const mutation = "mutation($id: Int!, $name: String!) { rename(id: $id, name: $name) { name } }";
  await client.api.write(["users"], send(mutation))({ body: { id: 0, name: "Di" } });
  await vi.waitFor(() => expect(reader.state.data).toEqual({ user: { name: "Di" } }));

  limited.count = 1;
  expect((await user(2)(client.api)).data).toEqual({ user: { name: "Cy" } });
  expect(requests).toHaveLength(6);
  expect(requests[5] - requests[4]).toBeGreaterThan(900);
});
