import type { Plugin } from "headgate";
import { createMatcher } from "headgate/flow";
import { cachePlugin, only } from "headgate/plugins";
import { describe, expect, it } from "vitest";
import { setUp } from "../support/api";

const answer = () => "ok";

describe("only", () => {
  it("caches the calls that match, and keeps the plugin's options and methods", async () => {
    const cache = only(cachePlugin(), { include: ["shops/*", /^users$/], exclude: "shops/me" });
    const { client, api, sent } = setUp([cache], { answer });
    const paths = ["shops", "shops/3", "shops/me", "users"];
    for (const path of [...paths, ...paths]) await api(path).GET({ staleTime: 1e6 });
    expect(sent.slice(4).map(({ path }) => path)).toEqual(["shops", "shops/me"]);
    client.clearCache();
    expect(await api("users").GET({ staleTime: 1e6 })).toMatchObject({ source: "network" });
  });

  it("keeps credentials and attempt hooks from calls that a predicate excludes", async () => {
    const signer: Plugin = {
      name: "signer",
      setup: () => ({
        credentials: () => ({ authorization: "token" }),
        attempt: (request, next) => next(request.with({ headers: { signature: "signed" } })),
      }),
    };
    const scoped = only(signer, { exclude: (request) => request.method === "GET" });
    const { api, sent } = setUp([scoped], { answer });
    await api("a").POST();
    await api("a").GET();
    expect(sent.map(({ headers }) => [...headers.keys()])).toEqual([
      ["authorization", "signature"],
      [],
    ]);
  });
});

describe("createMatcher", () => {
  it("gains and loses rules", () => {
    const matches = createMatcher();
    const verdicts = () => ["a", "a/b", "c"].map((value) => matches(value));
    matches
      .include("a/*")
      .include(/^c/)
      .exclude((value) => value === "c");
    expect(verdicts()).toEqual([false, true, false]);
    matches.reset();
    expect(verdicts()).toEqual([true, true, true]);
  });

  it("answers alike each time for a global RegExp, which undefined never matches", () => {
    const matches = createMatcher({ include: /d/g });
    expect(["d", "d", undefined].map((value) => matches(value))).toEqual([true, true, false]);
  });

  it("names the list that holds no rule", () => {
    expect(() => createMatcher({ exclude: [7 as never] })).toThrow("exclude must be");
  });
});
