import { createTRPCClient, httpLink } from "@trpc/client";
import { initTRPC, TRPCError } from "@trpc/server";
import { createHTTPHandler } from "@trpc/server/adapters/standalone";
import { createSchema, createYoga } from "graphql-yoga";
import { z } from "zod";
import { serve } from "./loopback";

const names = () => ["Ada", "Bo", "Cy"];

/** A tRPC server on loopback, and a real client of it. */
export async function serveTrpc() {
  const users = names();
  const requests: string[] = [];
  const { router, procedure } = initTRPC.context<{ caller?: string }>().create();
  const app = router({
    me: procedure.query(({ ctx }) => ctx.caller),
    user: procedure.input(z.number()).query(({ input }) => {
      if (!users[input]) throw new TRPCError({ code: "NOT_FOUND", message: "No such user" });
      return { name: users[input] };
    }),
    list: procedure
      .input(z.object({ from: z.number().default(0) }))
      .query(({ input: { from } }) => ({
        names: users.slice(from, from + 2),
        next: from + 2 < users.length ? from + 2 : undefined,
      })),
    rename: procedure
      .input(z.object({ id: z.number(), name: z.string() }))
      .mutation(({ input: { id, name } }) => ({ name: (users[id] = name) })),
  });
  const handle = createHTTPHandler({
    router: app,
    createContext: ({ req }) => ({ caller: req.headers.authorization }),
  });
  const server = await serve((request, response) => {
    requests.push(request.url!.split("?")[0]);
    handle(request, response);
  });
  const link = httpLink({ url: server.url, headers: ({ op }) => op.context.headers ?? {} });
  return { ...server, requests, trpc: createTRPCClient<typeof app>({ links: [link] }) };
}

/** A GraphQL server on loopback. While `limited.count` is above 0, it answers 429. */
export async function serveGraphQL() {
  const users = names();
  const requests: number[] = [];
  const limited = { count: 0 };
  const schema = createSchema({
    typeDefs: `
      type User { name: String! }
      type Query { user(id: Int!): User }
      type Mutation { rename(id: Int!, name: String!): User }`,
    resolvers: {
      Query: { user: (_, { id }) => ({ name: users[id] }) },
      Mutation: { rename: (_, { id, name }) => ({ name: (users[id] = name) }) },
    },
  });
  const yoga = createYoga({ schema, logging: false });
  const server = await serve((request, response) => {
    requests.push(performance.now());
    if (limited.count-- > 0) response.writeHead(429, { "retry-after": "1" }).end();
    else void yoga(request, response);
  });
  return { ...server, requests, limited, url: `${server.url}/graphql` };
}
