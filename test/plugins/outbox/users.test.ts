import { AsyncLocalStorage } from "node:async_hooks";
import { Headgate, observeOutbox } from "headgate";
import { authPlugin, outboxPlugin, persistPlugin } from "headgate/plugins";
import { describe, expect, it } from "vitest";
import { createNetwork, elapse, json } from "../../support/api";
import { mount } from "../../support/observe";
import { createWorld, useOutboxTests } from "./support";

useOutboxTests();

const sendersOf = (exchanges) => exchanges.map(({ headers }) => headers.get("authorization"));

describe.each(["a scope function", "setScope"])("with %s", (way) => {
  function signIn() {
    const world = createWorld();
    let user: string | undefined = "ann";
    const scope = way === "setScope" ? user : () => user;
    const tab = world.open({ scope, headers: () => ({ authorization: user }) });
    const become = (name: string | undefined) => {
      user = name;
      if (way === "setScope") tab.client.setScope(name ?? null);
    };
    return { world, become, ...tab };
  }

  it.each([true, false])("writes wait unseen for their own user (reset: %s)", async (resets) => {
    const { world, become, client, create, outbox } = signIn();
    const reader = mount(client, "todos");
    const listed = observeOutbox(client);
    listed.subscribe(() => {});
    await elapse();
    await world.setOnline(false);
    const calls = [create({ title: "a" }), create({ title: "b" })];
    await elapse();

    for (const name of [undefined, "bob"]) {
      become(name);
      if (resets) client.reset();
      expect(listed.getSnapshot()).toEqual([]);
    }
    const framesBefore = reader.frames.length;
    await world.setOnline(true);
    await outbox.drain();
    await elapse(60_000);
    expect((await Promise.all(calls)).map(({ error }) => error.kind)).toEqual([
      "aborted",
      "aborted",
    ]);
    expect(await outbox.list()).toEqual([]);
    expect(reader.frames.slice(framesBefore).flatMap(({ data }) => data ?? [])).toEqual([]);
    expect(world.applied).toEqual([]);
    expect((await create({ title: "c" })).ok).toBe(true);

    become("ann");
    if (resets) client.reset();
    await elapse(1000);
    expect(world.todos.map(({ title }) => title)).toEqual(["c", "a", "b"]);
    expect(sendersOf(world.writes())).toEqual(["ann", "bob", "ann", "ann"]);
  });

  it("a write that is made just before the user changes is kept", async () => {
    const { world, become, create } = signIn();
    void create({ title: "a" });
    become("bob");
    await elapse(5000);
    expect(world.sent).toEqual([]);
    become("ann");
    await elapse(1000);
    expect(sendersOf(world.sent)).toEqual(["ann"]);
  });

  it("a write in flight is recorded, though its user has left", async () => {
    const { world, become, create, client } = signIn();
    const release = world.holdAnswers();
    void create({ title: "a" });
    await elapse();
    become(undefined);
    client.reset();
    await release();
    become("ann");
    await client.outbox.drain();
    expect(world.sent).toHaveLength(1);
  });

  it.each([undefined, ""])("a listed write needs a scope, not %j", async (name) => {
    const { world, become, create } = signIn();
    become(name);
    expect((await create({})).error).toMatchObject({
      kind: "invalid-input",
      message: /needs a scope/,
    });
    expect(world.stored.size + world.sent.length).toBe(0);
  });
});

describe("a pause", () => {
  async function pausedBy(cause: string) {
    const world = createWorld();
    const session = { token: "old" as string | undefined };
    const tab = world.open({ headers: () => ({ authorization: session.token }) });
    world.failWith(cause === "a 401" ? 401 : 0);
    void tab.create({});
    await elapse();
    if (cause === "a reset") tab.client.reset();
    await elapse(600_000);
    expect(world.sent).toHaveLength(1);
    expect(await tab.statuses()).toEqual(["waiting"]);
    return { world, session, ...tab };
  }

  it.each(["a 401", "a reset"])(
    "after %s ends with new credentials, not with none",
    async (cause) => {
      const { world, session } = await pausedBy(cause);
      session.token = undefined;
      await elapse(60_000);
      session.token = "new";
      await elapse(5000);
      expect(sendersOf(world.sent)).toEqual(["old", "new"]);
    },
  );

  it.each(["a 401", "a reset"])("after %s ends with drain", async (cause) => {
    const { world, outbox } = await pausedBy(cause);
    await outbox.drain();
    expect(world.applied).toHaveLength(1);
  });

  it("does not follow a reset that found nothing waiting", async () => {
    const { client, create } = createWorld().open();
    await elapse();
    client.reset();
    expect((await create({})).ok).toBe(true);
  });

  it("does not follow a 401 that authPlugin mends", async () => {
    const world = createWorld();
    let token = "old";
    const auth = authPlugin({ token: () => token, refresh: () => void (token = "new") });
    world.failWith(401);
    expect((await world.open({ plugins: [auth] }).create({})).ok).toBe(true);
    expect(sendersOf(world.sent)).toEqual(["Bearer old", "Bearer new"]);
  });

  it("makes no loop of tokens that always differ and are all rejected", async () => {
    const world = createWorld();
    let count = 0;
    world.intercept = () => json({}, { status: 401 });
    void world.open({ headers: () => ({ authorization: `${count++}` }) }).create({});
    await elapse(60_000);
    expect(world.sent.length).toBeLessThan(10);
  });
});

describe("storage", () => {
  it("holds no credential and no scope", async () => {
    const world = createWorld();
    const { create } = world.open({
      scope: "secret-scope",
      headers: { authorization: "secret-1" },
    });
    const headers = {
      "X-Api-Key": "secret-2",
      "X-CSRF-Token": "secret-3",
      "X-Partition-Key": "eu",
    };
    world.intercept = () => json({}, { status: 400, headers: { "x-auth-token": "secret-4" } });
    await create({}, { headers, context: { token: "secret-5" } });
    expect(world.sent[0]!.headers.get("x-api-key")).toBe("secret-2");
    expect([...world.stored].join()).toContain('"x-partition-key":"eu"');
    expect([...world.stored].join()).not.toContain("secret");
  });

  it("keeps writes through clearCache, reset and a new persistence version", async () => {
    const world = createWorld();
    await world.setOnline(false);
    const open = (version) =>
      world.open({ plugins: [persistPlugin({ backend: world.backend, version })] });
    const { client, create } = open("1");
    void create({});
    await elapse();
    await client.clearCache?.();
    client.host.store.clear();
    client.reset();
    await client.dispose();
    await world.backend.storage.clear("");
    await world.setOnline(true);
    await open("2").outbox.drain();
    expect(world.applied).toHaveLength(1);
  });
});

describe("several clients", () => {
  it("on a server each visitor's writes go out in that visitor's context", async () => {
    const world = createWorld();
    const visitor = new AsyncLocalStorage<string>();
    const { create } = world.open({
      scope: () => visitor.getStore(),
      headers: () => ({ authorization: visitor.getStore() }),
    });
    world.failWith(0, 0, 0);
    const names = ["ann", "bob", "cy", "ann"];
    const calls = names.map((title) => visitor.run(title, () => create({ title })));
    await elapse(5000);
    expect((await Promise.all(calls)).map(({ data }) => data.title)).toEqual(names);
    for (const { body, headers } of world.sent)
      expect(body).toContain(headers.get("authorization"));
  });

  it("only the last of a chain of use() sends what is stored", async () => {
    const world = createWorld();
    await world.setOnline(false);
    const first = world.open();
    void first.create({});
    await elapse();
    await first.client.dispose();

    const { sent, fetch } = createNetwork(() => ({}));
    const client = new Headgate("/api", { fetch, scope: "ann" })
      .use([outboxPlugin({ backend: world.backend, routes: { "POST todos": {} } })])
      .use([authPlugin({ token: () => "token", refresh() {} })]);
    await elapse();
    expect(sendersOf(sent)).toEqual(["Bearer token"]);
    await client.dispose();
  });

  it("a fork on a server sends only when asked to", async () => {
    const world = createWorld();
    const { client } = world.open({ scope: undefined });
    await world.setOnline(false);
    const first = client.fork({ scope: "ann" });
    void first.api("todos").POST({ body: {} });
    await elapse();
    await first.dispose();
    await world.setOnline(true);

    const second = client.fork({ scope: "ann" });
    await second.api("todos").GET();
    await elapse(5000);
    expect(world.applied).toEqual([]);
    await second.outbox.drain();
    expect(world.applied).toHaveLength(1);
  });
});
