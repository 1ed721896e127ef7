import { Headgate, type Plugin } from "headgate";
import { authPlugin, rateLimitPlugin, retryPlugin, type AuthConfig } from "headgate/plugins";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { createNetwork, elapse, json, setUp, type Exchange } from "../../support/api";
import { basics, delay, fixture, mount, never, openBackend, useFakeTimers } from "./support/tabs";

useFakeTimers();

const refused = () => json({}, { status: 401 });

/** A server that takes 10 ms, and accepts only the token that it gave last. */
function createServer() {
  const server = {
    token: "unknown",
    refreshes: 0,
    isRevoked: false,
    async answer({ path, headers }: Exchange) {
      const isValid = headers.get("authorization") === `Bearer ${server.token}`;
      await delay(10);
      if (path !== "refresh") return isValid ? path : refused();
      return server.isRevoked ? refused() : (server.token = `token${++server.refreshes}`);
    },
  };
  return server;
}

interface Options extends Partial<AuthConfig> {
  plugins?: Plugin<string>[];
  scope?: string;
  /** Leaves `auth: false` off the refresh call. */
  forgets?: boolean;
  /** Milliseconds that `refresh` waits before it calls. */
  pause?: number;
}

function open({ plugins = [], scope, forgets, pause, ...config }: Options = {}) {
  const server = createServer();
  const session = { token: "old" as string | undefined };
  const onExpired = vi.fn();
  const refresh = vi.fn(async ({ signal }): Promise<unknown> => {
    if (pause) await delay(pause);
    const result = await tab.api("refresh").POST({ signal, ...(!forgets && { auth: false }) });
    if (result.ok) session.token = result.data as string;
    return result;
  });
  const auth = authPlugin({ token: () => session.token, refresh, onExpired, ...config });
  const tab = setUp([auth, ...(plugins as Plugin[])], { scope, answer: server.answer });
  const tokens = (path: string) =>
    tab.sent
      .filter((each) => each.path === path)
      .map(({ headers }) => headers.get("authorization"));
  return { ...tab, server, session, refresh, onExpired, tokens };
}

describe.each([undefined, "ann"])("with scope %s", (scope) => {
  it("refreshes once for 100 calls, and sends each again once", async () => {
    const { api, server, sent, tokens } = open({ scope, plugins: [...basics(), retryPlugin()] });
    const results = Array.from({ length: 100 }, (_, id) =>
      id % 2 ? api(`a${id}`).GET() : api(`a${id}`).POST(),
    );
    await elapse(100);
    expect((await Promise.all(results)).filter(({ ok }) => ok)).toHaveLength(100);
    expect([server.refreshes, sent.length]).toEqual([1, 201]);
    expect(tokens("refresh")).toEqual([null]);
  });

  it("makes calls wait during a refresh, abortably", async () => {
    const { api, tokens } = open({ scope, pause: 1000 });
    void api("first").GET();
    await elapse(20);
    const controller = new AbortController();
    const aborted = api("aborted").GET({ signal: controller.signal });
    void api("second").POST();
    void api("public").GET({ auth: false });
    await elapse(20);
    controller.abort();
    expect((await aborted).error?.kind).toBe("aborted");
    expect([tokens("second"), tokens("public")]).toEqual([[], [null]]);
    await elapse(2000);
    expect([tokens("second"), tokens("aborted")]).toEqual([["Bearer token1"], []]);
  });

  it("ends a mounted reader on its data", async () => {
    const { client, server } = open({ scope, plugins: basics() });
    const { state } = mount(client);
    await elapse(1000);
    expect(state()).toMatchObject({ data: "orders", error: undefined, fetching: false });
    expect(server.refreshes).toBe(1);
  });

  it.each([
    { forgets: false, pause: 0 },
    { forgets: false, pause: 5 },
    { forgets: true, pause: 0 },
    { forgets: true, pause: 5 },
  ])("does not deadlock behind a limiter of one: %o", async (options) => {
    const plugins = [rateLimitPlugin({ concurrency: 1 }), retryPlugin()];
    const { api, server, sent } = open({ scope, plugins, ...options });
    const results = Array.from({ length: 10 }, (_, id) => api(`a${id}`).POST());
    await elapse(options.forgets && options.pause ? 2500 : 500);
    expect(
      sent.filter(({ headers }) => headers.get("authorization") === "Bearer token1"),
    ).toHaveLength(10);
    expect((await Promise.all(results)).every(({ ok }) => ok)).toBe(true);
    expect(server.refreshes).toBe(1);
  });

  it.each([
    { forgets: false, pause: 0 },
    { forgets: true, pause: 0 },
    { forgets: true, pause: 5 },
  ])("calls onExpired once when the refresh is refused: %o", async (options) => {
    const { api, server, onExpired, refresh } = open({ scope, ...options });
    server.isRevoked = true;
    const results = [api("a").GET(), api("b").GET()];
    await elapse(15);
    results.push(api("c").GET());
    await elapse(options.pause ? 31_000 : 100);
    expect((await Promise.all(results)).map(({ status }) => status)).toEqual([401, 401, 401]);
    expect([refresh.mock.calls.length, onExpired.mock.calls.length]).toEqual([1, 1]);
  });

  it("does not loop when onExpired resets the client, and tells again after a new sign-in", async () => {
    const { client, server, session, onExpired, sent } = open({ scope });
    server.isRevoked = true;
    onExpired.mockImplementation(() => {
      session.token = undefined;
      client.reset();
    });
    mount(client);
    await elapse(5000);
    expect([onExpired.mock.calls.length, sent.length]).toEqual([1, 4]);
    session.token = "another";
    void client.api("a").GET();
    await elapse(5000);
    expect(onExpired).toHaveBeenCalledTimes(2);
  });

  it("calls off a refresh at a reset", async () => {
    const { api, client, session, onExpired, tokens } = open({ scope, pause: 100 });
    const write = api("orders").POST();
    await elapse(20);
    client.reset();
    void api("next").GET();
    await elapse();
    expect(tokens("next")).toHaveLength(1);
    expect((await write).error?.kind).toBe("aborted");
    await elapse(100);
    expect(session.token).toBe("old");
    expect([tokens("orders").length, onExpired.mock.calls.length]).toEqual([1, 0]);
  });
});

it.each([true, false])(
  "starts no second refresh for a late 401 (a token: %s)",
  async (hasToken) => {
    let token = "old";
    const refresh = vi.fn(() => void (token = "new"));
    const { api, sent } = setUp([authPlugin({ refresh, ...(hasToken && { token: () => token }) })]);
    const results = [api("a").GET(), api("b").GET()];
    for (const index of [0, 1]) {
      await elapse();
      sent[index]!.reply(refused());
    }
    await elapse();
    sent[2]!.reply("ok");
    sent[3]!.reply(refused());
    expect((await Promise.all(results)).map(({ status }) => status)).toEqual([200, 401]);
    expect([refresh.mock.calls.length, sent.length]).toEqual([1, 4]);
  },
);

describe("a refresh that calls after an await", () => {
  function openLate({ hasSignal = false, isBrowser = false }) {
    if (isBrowser) {
      const spy = vi.spyOn(process, "getBuiltinModule").mockReturnValue(undefined);
      onTestFinished(() => spy.mockRestore());
    }
    const tab = open({
      scope: "ann",
      plugins: basics(),
      async refresh({ signal }): Promise<unknown> {
        const options = hasSignal ? { signal } : {};
        await delay(5);
        const result = await tab.api("refresh").POST(options);
        if (!result.ok) return result;
        tab.session.token = result.data as string;
        return hasSignal || !isBrowser ? tab.api("me").GET(options) : true;
      },
    });
    const statuses: number[] = [];
    void Promise.resolve(tab.api("me").GET()).then(({ status }) => statuses.push(status));
    return { ...tab, statuses };
  }
  const known = [{}, { hasSignal: true, isBrowser: true }];

  it.each(known)("is not held, even by an equal read that waits for it: %o", async (options) => {
    const { statuses, onExpired } = openLate(options);
    await elapse(100);
    expect([statuses, onExpired.mock.calls]).toEqual([[200], []]);
  });

  it.each(known)("fails at once when it is refused: %o", async (options) => {
    const { statuses, server, onExpired } = openLate(options);
    server.isRevoked = true;
    await elapse(100);
    expect([statuses, onExpired.mock.calls.length]).toEqual([[401], 1]);
  });

  it("goes out after 2 s where nothing shows whose call it is", async () => {
    const { statuses } = openLate({ isBrowser: true });
    await elapse(2000);
    expect(statuses).toEqual([]);
    await elapse(100);
    expect(statuses).toEqual([200]);
  });
});

it("logs once what onExpired rejects with, and harms no call", async () => {
  const logged = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => logged.mockRestore());
  const error = new Error("no sign-in page");
  const { api, server } = open({ onExpired: () => Promise.reject(error) });
  server.isRevoked = true;
  const result = api("a").GET();
  await elapse(100);
  expect([(await result).status, logged.mock.calls]).toEqual([401, [[error]]]);
});

it("refreshes for a stream, but does not send it again", async () => {
  const { api, tokens, server } = open();
  const result = api("upload").POST({ body: new ReadableStream() });
  await elapse(100);
  expect([(await result).status, tokens("upload").length, server.refreshes]).toEqual([401, 1, 1]);
});

it("leaves alone a call with its own Authorization, and keys one with auth: false apart", async () => {
  const { api, server, refresh, tokens } = open({ plugins: basics() });
  server.token = "old";
  void api("me").GET();
  await elapse(100);
  const results = [
    api("me").GET({ auth: false }),
    api("me").GET({ headers: { Authorization: "Basic a" } }),
    api("me").GET(),
  ];
  await elapse(100);
  expect((await Promise.all(results)).map(({ status }) => status)).toEqual([401, 401, 200]);
  expect(tokens("me")).toEqual(["Bearer old", null, "Basic a"]);
  expect(refresh).not.toHaveBeenCalled();
});

it("fails a refresh that never ends", async () => {
  const { api, onExpired } = open({ refresh: never, timeout: 500 });
  const result = api("a").GET();
  await elapse(510);
  expect((await result).status).toBe(401);
  expect(onExpired.mock.calls[0]![0].name).toBe("TimeoutError");
});

describe("forks", () => {
  it("sends the token only to its own origin, and to those listed", async () => {
    const { fetch, sent } = createNetwork(refused);
    const refresh = vi.fn();
    const client = new Headgate("https://a.test/api", { fetch }).use([
      authPlugin({ token: () => "t", refresh, origins: ["http://inner.test:8080"] }),
    ]);
    for (const baseUrl of [
      "https://b.test",
      "http://a.test",
      "https://a.test:444",
      "//b.test",
      "https://a.test@b.test",
    ]) {
      await client.fork({ baseUrl }).api("me").GET();
    }
    expect(sent.filter(({ headers }) => headers.has("authorization"))).toEqual([]);
    expect(refresh).not.toHaveBeenCalled();
    for (const baseUrl of ["https://a.test/v2", "http://inner.test:8080/api"]) {
      await client.fork({ baseUrl }).api("me").GET();
      expect(sent.at(-1)!.headers.get("authorization")).toBe("Bearer t");
    }
  });

  it("shares a refresh between one visitor's forks, and never with another's", async () => {
    const tokens: Record<string, string> = { ann: "old-ann", bob: "old-bob", eve: "new-eve" };
    const refresh = vi.fn(({ request }) =>
      delay(500).then(() => (tokens[request.scope] = `new-${request.scope}`)),
    );
    const { client } = setUp([authPlugin({ token: ({ scope }) => tokens[scope!], refresh })], {
      answer: ({ headers }) => /new-.*/.exec(headers.get("authorization")!)?.[0] ?? refused(),
    });
    const read = (scope: string) => client.fork({ scope }).api("me").GET();
    const results = ["ann", "ann", "bob"].map(read);
    await elapse();
    expect((await read("eve")).data).toBe("new-eve");
    await elapse(500);
    expect((await Promise.all(results)).map(({ data }) => data)).toEqual([
      "new-ann",
      "new-ann",
      "new-bob",
    ]);
    expect(refresh).toHaveBeenCalledTimes(2);
  });
});

describe("with a backend", () => {
  function openTabs(
    configure: (index: number) => AuthConfig,
    isValid: (exchange: Exchange) => boolean,
  ) {
    const backend = openBackend();
    const tabs = [0, 1, 2].map((index) =>
      setUp([authPlugin({ backend, ...configure(index) })], {
        answer: (exchange) => (isValid(exchange) ? 1 : refused()),
      }),
    );
    return async () => {
      const results = tabs.map(({ api }) => api("me").GET());
      await elapse(5000);
      expect(backend.stored().join()).not.toContain("old");
      return (await Promise.all(results)).map(({ status }) => status);
    };
  }
  const hasNewToken = ({ headers }: Exchange) => headers.get("authorization") === "Bearer new";

  it("shares each refresh of a cookie", async () => {
    let isValid = false;
    const refresh = vi.fn(() => delay(50).then(() => (isValid = true)));
    const readAll = openTabs(
      () => ({ refresh }),
      () => isValid,
    );
    expect(await readAll()).toEqual([200, 200, 200]);
    isValid = false;
    expect(await readAll()).toEqual([200, 200, 200]);
    expect(refresh).toHaveBeenCalledTimes(2);
  });

  it("shares a refresh whose token reaches other tabs late", async () => {
    const tokens = ["old", "old", "old"];
    const refresh = vi.fn(() => {
      tokens[0] = "new";
      void delay(200).then(() => tokens.fill("new"));
    });
    const readAll = openTabs((index) => ({ refresh, token: () => tokens[index] }), hasNewToken);
    expect(await readAll()).toEqual([200, 200, 200]);
    expect(refresh).toHaveBeenCalledTimes(1);
  });

  it("lets tabs with tokens of their own take turns", async () => {
    const tokens = ["old0", "old1", "old2"];
    const starts: number[] = [];
    const refreshFor = (index: number) => () => (
      starts.push(Date.now()),
      delay(50).then(() => (tokens[index] = "new"))
    );
    const readAll = openTabs(
      (index) => ({ refresh: refreshFor(index), token: () => tokens[index] }),
      hasNewToken,
    );
    expect(await readAll()).toEqual([200, 200, 200]);
    expect(starts.map((start) => start - starts[0]!)).toEqual([0, 50, 100]);
  });

  it("shares a failure, and tells each tab once", async () => {
    const [refresh, onExpired] = [vi.fn(() => delay(50).then(() => false)), vi.fn()];
    expect(
      await openTabs(
        () => ({ refresh, onExpired }),
        () => false,
      )(),
    ).toEqual([401, 401, 401]);
    expect([refresh.mock.calls.length, onExpired.mock.calls.length]).toEqual([1, 3]);
  });

  it("refreshes alone when the backend is away", async () => {
    const backend = openBackend();
    vi.spyOn(backend.locks, "run").mockRejectedValue(new Error("away"));
    const { api } = open({ backend });
    const result = api("a").GET();
    await elapse(100);
    expect((await result).ok).toBe(true);
  });

  it("opens the checked-in record", async () => {
    const backend = openBackend();
    const [key, record] = Object.entries(JSON.parse(fixture("auth-v1.json")))[0]!;
    backend.storage.set(key, JSON.stringify(record), 1000);
    const refresh = vi.fn();
    const { api } = setUp([authPlugin({ backend, refresh })], {
      answer: (_, index) => (index ? 1 : refused()),
    });
    expect((await api("me").GET()).ok).toBe(true);
    expect(refresh).not.toHaveBeenCalled();
  });
});

it("names what is wrong, and never a token", async () => {
  const refresh = () => {};
  expect(() => authPlugin({} as never)).toThrow(/refresh/);
  expect(() => authPlugin({ refresh, token: "a" as never })).toThrow(/token/);
  expect(() => authPlugin({ refresh, origins: ["a.test"] })).toThrow(/origins/);
  expect(() => authPlugin({ refresh, backend: { name: "bare" } })).toThrow(
    /authPlugin.*locks.*bare/,
  );
  const { error } = await setUp([authPlugin({ refresh, token: () => "SECRET\n" })])
    .api("a")
    .GET();
  expect(error?.kind).toBe("plugin");
  expect(error?.message).not.toContain("SECRET");
});
