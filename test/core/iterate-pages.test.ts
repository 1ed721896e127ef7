import { fromLink, iteratePages, type Result } from "headgate";
import { describe, expect, test, vi } from "vitest";
import { json, setUp } from "../support/api";
import { byCursor, createFeed } from "../support/feed";

async function collect(pages: AsyncIterable<Result>) {
  const results = [];
  for await (const result of pages) results.push(result);
  return results;
}

function walk(options: Parameters<typeof setUp>[1], next = byCursor.next) {
  const { client, sent } = setUp([], options);
  return { client, sent, pages: iteratePages(client, (api) => api("feed").GET(), { next }) };
}

describe("iteratePages", () => {
  const answer = createFeed().read;

  test("yields every page", async () => {
    const results = await collect(walk({ answer }).pages);
    expect(results.flatMap(({ data }) => byCursor.items(data))).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  });

  test("reads nothing ahead", async () => {
    const { pages, sent } = walk({ answer });
    for await (const result of pages) if (result.ok) break;
    expect(sent).toHaveLength(1);
  });

  test("aborts the page in flight when it is left", async () => {
    const { pages, sent } = walk({});
    const waiting = pages.next();
    await vi.waitFor(() => expect(sent).toHaveLength(1));
    await pages.return();
    expect(sent[0]!.signal.aborted).toBe(true);
    expect((await waiting).done).toBe(true);
  });

  test("ends with a failed page", async () => {
    const { pages } = walk({
      answer: (exchange, index) => (index ? json({}, { status: 500 }) : answer(exchange)),
    });
    expect((await collect(pages)).map(({ status }) => status)).toEqual([200, 500]);
  });

  test("ends with an error when cursors go round in a circle", async () => {
    const { pages, sent } = walk({ answer: (_, index) => ({ items: [], next: index % 3 }) });
    const { error } = (await collect(pages)).at(-1)!;
    expect(error?.kind).toBe("invalid-response");
    expect(error?.message).toContain("the cursor repeats");
    expect(sent).toHaveLength(4);
  });

  test("yields the page before what next throws", async () => {
    const { pages } = walk({ answer }, () => {
      throw new Error("no cursor");
    });
    expect((await collect(pages)).map(({ error }) => error?.kind)).toEqual([undefined, "plugin"]);
  });

  test("does not go on for the next user", async () => {
    const { client, pages, sent } = walk({ answer });
    await pages.next();
    client.reset();
    expect((await collect(pages)).map(({ error }) => error?.kind)).toEqual(["aborted"]);
    expect(sent).toHaveLength(1);
  });
});

describe("fromLink", () => {
  const follow = (link: string) =>
    fromLink("next")({ headers: new Headers({ link }), input: {} })?.query;

  test.each([
    ['<https://h/a?page=1>; rel="prev", <https://h/a?page=3>; rel="next"', { page: "3" }],
    ["</a?page=2>;REL=Next", { page: "2" }],
    ['<?page=2#top>; rel = "last next"', { page: "2" }],
    ['</a?ids=1,2;3&q=R%26D+x&t=a&t=b>; rel="next"', { ids: "1,2;3", q: "R&D x", t: ["a", "b"] }],
    ['</a?p=1>; title="\\", </b?p=9>; rel=next"; rel=prev, </a?p=2>; rel=next', { p: "2" }],
    ["</a?p=1>; rel=prev; rel=next", undefined],
    ['</a?p=1>; rel="next-archive"', undefined],
    ["</a?p=1; rel=next", undefined],
    ["", undefined],
  ])("reads %s", (link, query) => {
    expect(follow(link)).toEqual(query);
  });

  test.each(["<", '"', '"\\', "; rel="])("gets through a long run of %s", (piece) => {
    expect(follow(piece.repeat(100_000))).toBeUndefined();
  });

  test("replaces the query, and keeps the client's origin and route", async () => {
    const link = '<https://other.example/else?after=x&__proto__=y>; rel="next"';
    const { client, sent } = setUp([], {
      answer: (_, index) => json([], { headers: index ? {} : { link } }),
    });
    await collect(
      iteratePages(client, (api) => api("feed").GET({ query: { before: 9 } }), {
        next: fromLink("next"),
      }),
    );
    expect(sent.map(({ url }) => url)).toEqual([
      "/api/feed?before=9",
      "/api/feed?after=x&__proto__=y",
    ]);
  });
});
