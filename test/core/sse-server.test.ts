import type { IncomingMessage, ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import { Headgate, observeSSE } from "headgate";
import { rateLimitPlugin } from "headgate/plugins";
import { expect, expectTypeOf, onTestFinished, test, vi } from "vitest";
import { serve } from "../support/loopback";

type Api = {
  feed: { GET: { events: { count: number; note: string } } };
  chat: { POST: { body: { prompt: string }; events: { token: string } } };
};

const until = (assertion: () => void) => vi.waitFor(assertion, { timeout: 20_000 });

async function setUp() {
  const open: { request: IncomingMessage; response: ServerResponse; body: string }[] = [];
  const server = await serve(async (request, response) => {
    open.push({ request, response, body: await text(request) });
    response.writeHead(200, { "content-type": "text/event-stream; charset=utf-8" }).flushHeaders();
  });
  const client = new Headgate<Api>(server.url, { headers: { authorization: "Bearer a" } }).use([
    rateLimitPlugin({ concurrency: 1 }),
  ]);
  onTestFinished(() => client.dispose().then(server.close));
  return { client, open };
}

test("resumes after a broken socket, and closes the socket when left", async () => {
  const { client, open } = await setUp();
  const feed = observeSSE(client, (api) => api("feed").GET(), {
    reduce: { count: (sofar: number[] = [], count) => [...sofar, count] },
  });
  expectTypeOf(feed.getSnapshot().data).toEqualTypeOf<{ count?: number[]; note?: string }>();
  const leave = feed.subscribe(() => {});
  await until(() => expect(feed.getSnapshot().isConnected).toBe(true));
  open[0]!.response.write("retry: 10\nid: é1\nevent: count\ndata: 1\n\nevent: count\ndata: 9");
  await until(() => expect(feed.getSnapshot().data.count).toEqual([1]));
  open[0]!.response.destroy();

  await until(() => expect(open).toHaveLength(2));
  const { headers } = open[1]!.request;
  expect(headers).toMatchObject({ accept: "text/event-stream", authorization: "Bearer a" });
  expect(Buffer.from(`${headers["last-event-id"]}`, "latin1").toString()).toBe("é1");
  open[1]!.response.write("event: count\ndata: 2\n\n");
  await until(() => expect(feed.getSnapshot().data.count).toEqual([1, 2]));
  leave();
  await until(() => expect(open[1]!.response.closed).toBe(true));
});

test("POST streams carry their bodies, and hold no slot of the rate limiter", async () => {
  const { client, open } = await setUp();
  const chats = ["a", "b"].map((prompt) =>
    observeSSE(client, (api) => api("chat").POST({ body: { prompt } }), {
      reduce: { token: (sofar = "", token) => sofar + token },
      onEvent: (event) => expectTypeOf(event.data).toBeString(),
    }),
  );
  expectTypeOf(chats[0]!.getSnapshot().data).toEqualTypeOf<{ token?: string }>();
  for (const chat of chats) chat.subscribe(() => {});
  await until(() => expect(open).toHaveLength(2));
  for (const { response, body } of open) {
    response.end(`event: token\ndata: ${JSON.parse(body).prompt}\n\n`.repeat(2));
  }
  const ended = { error: undefined, loading: false, isConnected: false };
  await until(() =>
    expect(chats.map((chat) => chat.getSnapshot())).toEqual([
      { data: { token: "aa" }, ...ended },
      { data: { token: "bb" }, ...ended },
    ]),
  );
});
