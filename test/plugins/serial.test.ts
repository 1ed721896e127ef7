import { AsyncLocalStorage } from "node:async_hooks";
import { form, observeWrite } from "headgate";
import {
  deduplicationPlugin,
  invalidationPlugin,
  optimisticPlugin,
  retryPlugin,
  serialPlugin,
} from "headgate/plugins";
import fc from "fast-check";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { mount } from "../support/observe";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function createEditor(plugins = [] as never[], options = {}) {
  const { client, sent } = setUp([serialPlugin(), ...plugins], options);
  const save = (method, body, more = {}) =>
    client.api("notes/1")[method]({ body, serial: "note", ...more });
  const writes = () => sent.filter(({ method }) => method !== "GET");
  /** Answers each write as it comes, and gives their bodies. */
  async function answerAll() {
    await elapse();
    for (let index = 0; index < writes().length; index++) {
      writes()[index]!.reply(index);
      await elapse();
    }
    return writes().map(({ body }) => body);
  }
  return { client, sent, save, writes, answerAll };
}

const coalesce = { coalesce: true };

describe("serial", () => {
  it("sends one at a time, retries included, and holds up no other name or user", async () => {
    const { save, sent, client } = createEditor([retryPlugin()] as never);
    void save("PUT", "a");
    void save("PUT", "ab");
    void client.api("other").POST({ body: "x", serial: "other" });
    sent[0]!.reply({}, { status: 503 });
    await elapse(1000);
    expect(sent.map(({ body }) => body)).toEqual(["a", "x", "a"]);
    sent[2]!.reply({}, { status: 400 });
    await elapse();
    expect(sent.at(-1)!.body).toBe("ab");
    client.setScope("bob");
    void save("PUT", "b");
    expect(sent.at(-1)!.body).toBe("b");
  });

  it("keeps call order when an earlier call's token comes later", async () => {
    const delays = [50, 0];
    const headers = () => new Promise((resolve) => setTimeout(resolve, delays.shift() ?? 0, {}));
    const { save, sent } = createEditor([], { headers, answer: () => ({}) });
    void save("PUT", "a");
    void save("PUT", "ab");
    await elapse(100);
    expect(sent.map(({ body }) => body)).toEqual(["a", "ab"]);
  });

  it("lets no write join an equal earlier one", async () => {
    const { save, answerAll } = createEditor([
      deduplicationPlugin({ write: "in-flight" }),
    ] as never);
    for (const text of ["a", "b", "a"]) void save("PUT", text);
    expect(await answerAll()).toEqual(["a", "b", "a"]);
  });

  it("skips a call that has aborted, or that cannot be built", async () => {
    const { save, answerAll } = createEditor();
    const controller = new AbortController();
    const calls = [
      save("PUT", "a"),
      save("PUT", "b", { signal: controller.signal }),
      save("PUT", "c", { timeout: -1 }),
      save("PUT", "d", { serial: 1 }),
      save("PUT", "e", { serial: Symbol() }),
      save("PUT", "f"),
    ];
    controller.abort();
    expect((await calls[1]).error.kind).toBe("aborted");
    expect((await calls[3]).error.message).toMatch(/serial must be a string/);
    expect(await answerAll()).toEqual(["a", "f"]);
  });

  it("sends each write in its caller's context", async () => {
    const visitor = new AsyncLocalStorage<string>();
    const { save, sent, answerAll } = createEditor([], {
      headers: () => ({ by: visitor.getStore() }),
    });
    for (const name of ["ann", "bob"]) void visitor.run(name, () => save("PUT", name));
    await answerAll();
    expect(sent.map(({ headers }) => headers.get("by"))).toEqual(["ann", "bob"]);
  });
});

describe("coalesce", () => {
  it("replaces a waiting PUT with the next, and both get its result", async () => {
    const { save, answerAll } = createEditor();
    const calls = ["a", "ab", "abc"].map((text) => save("PUT", text, coalesce));
    expect(await answerAll()).toEqual(["a", "abc"]);
    expect((await Promise.all(calls)).map(({ data }) => data)).toEqual([0, 1, 1]);
  });

  it("sends the bodies as they were when their calls were made", async () => {
    const { save, answerAll } = createEditor();
    const draft = { list: [1] };
    void save("POST", "first");
    for (const method of ["PATCH", "PATCH", "PUT", "PUT"]) {
      void save(method, method === "PUT" ? draft.list : draft, coalesce);
    }
    draft.list.push(2);
    expect(await answerAll()).toEqual(["first", '{"list":[1]}', "[1]"]);
  });

  it.each([
    [{ a: 1, b: 1 }, { b: 2, a: undefined }, ['{"a":1,"b":2}']],
    [{ a: { x: 1 } }, { a: { x: 2, y: 2 } }, ['{"a":{"x":2,"y":2}}']],
    [{ a: { x: 1 } }, { a: null }, ['{"a":null}']],
    [{ a: { x: 1 } }, { a: { y: 2 } }, ['{"a":{"x":1}}', '{"a":{"y":2}}']],
    [{ a: null }, { a: { y: 2 } }, ['{"a":null}', '{"a":{"y":2}}']],
    [[1], [2], ["[1]", "[2]"]],
  ])("makes of the patches %j and %j what every server would", async (first, second, expected) => {
    const { save, answerAll } = createEditor();
    void save("POST", "first");
    for (const body of [first, second]) void save("PATCH", body, coalesce);
    expect((await answerAll()).slice(1)).toEqual(expected);
  });

  it("joins nothing else", async () => {
    const { save, answerAll } = createEditor();
    const calls: [string, unknown, object?][] = [
      ["POST", {}],
      ["POST", {}],
      ["POST", {}],
      ["PUT", {}],
      ["PUT", {}, { query: { draft: 1 } }],
      ["PUT", {}, { headers: { "if-match": "1" } }],
      ["PUT", {}],
      ["PUT", {}, { coalesce: false }],
      ["PUT", {}],
      ["PATCH", form({ a: 1 })],
      ["PATCH", form({ b: 1 })],
    ];
    for (const [method, body, more] of calls) void save(method, body, { ...coalesce, ...more });
    expect(await answerAll()).toHaveLength(calls.length);
  });

  it("orders by URL without a name", async () => {
    const { save, answerAll } = createEditor();
    for (const text of ["a", "b", "c"]) void save("PUT", text, { ...coalesce, serial: undefined });
    expect(await answerAll()).toEqual(["a", "c"]);
  });

  it("leaves out a call that aborts before anything is sent", async () => {
    const headers = () => new Promise((resolve) => setTimeout(resolve, 10, {}));
    const { save, sent, client } = createEditor([], { headers, answer: () => ({}) });
    client.setScope("ann");
    const controller = new AbortController();
    void save("POST", "first");
    void save("PATCH", { a: 1 }, coalesce);
    void save("PATCH", { b: 1 }, { ...coalesce, signal: controller.signal });
    await elapse(15);
    controller.abort();
    await elapse(100);
    expect(sent.map(({ body }) => body)).toEqual(["first", '{"a":1}']);
  });

  it("goes on retrying for the others when one aborts later", async () => {
    const { save, sent } = createEditor([retryPlugin()] as never);
    const controller = new AbortController();
    void save("POST", "first");
    void save("PUT", "a", { ...coalesce, signal: controller.signal });
    const last = save("PUT", "ab", coalesce);
    sent[0]!.reply({});
    await elapse();
    controller.abort();
    sent[1]!.reply({}, { status: 503 });
    await elapse(1000);
    sent[2]!.reply({});
    expect((await last).ok).toBe(true);
  });

  it("shows each call's edit at once, and invalidates for each", async () => {
    const { client, sent, save, answerAll } = createEditor([
      optimisticPlugin(),
      invalidationPlugin(),
    ] as never);
    const readers = ["notes/1", "tags"].map((route) => mount(client, route));
    for (const exchange of sent) exchange.reply("");
    await elapse();
    for (const text of ["a", "ab", "abc"]) {
      const optimistic = (cache) => cache.updateAll("notes/1", () => text);
      void save("PUT", text, { ...coalesce, optimistic, invalidate: text === "ab" && "tags" });
      expect(readers[0]!.state.data).toBe(text);
    }
    await answerAll();
    expect(readers.map(({ state }) => [state.data, state.stale])).toEqual([
      ["abc", false],
      ["", true],
    ]);
  });
});

it("an autosave from two components ends on the last text, through 503s and delays", async () => {
  const keystroke = fc.record({ component: fc.nat(1), pause: fc.nat(400), coalesce: fc.boolean() });
  const response = fc.record({ fails: fc.boolean(), delay: fc.nat(800) });
  const property = fc.asyncProperty(
    fc.array(keystroke, { minLength: 1, maxLength: 30 }),
    fc.array(response, { maxLength: 40 }),
    async (keystrokes, responses) => {
      let saved: unknown;
      const answer = async ({ body }, index) => {
        const { fails = false, delay = 0 } = responses[index] ?? {};
        await new Promise((resolve) => setTimeout(resolve, delay));
        if (!fails) saved = body;
        return json({}, { status: fails ? 503 : 200 });
      };
      const plugins = [serialPlugin(), retryPlugin({ retries: 40, budget: false })];
      const { client } = setUp(plugins, { answer });
      const components = [0, 1].map(() => observeWrite(client, (api) => api("notes/1").PUT));
      for (const [index, { component, pause, coalesce }] of keystrokes.entries()) {
        void components[component]!.trigger({ body: `${index}`, serial: "note", coalesce });
        await elapse(pause);
      }
      await vi.runAllTimersAsync();
      expect(saved).toBe(`${keystrokes.length - 1}`);
    },
  );
  await fc.assert(property, { seed: 17, numRuns: 200 });
});
