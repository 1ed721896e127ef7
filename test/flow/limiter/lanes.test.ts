import { Headgate } from "headgate";
import { createLimiter, type LimiterOptions } from "headgate/flow";
import { rateLimitPlugin } from "headgate/plugins";
import { expect, it } from "vitest";
import { createNetwork, json } from "../../support/api";
import { elapsed, finish, pass, times, useVirtualTime } from "./clock";

useVirtualTime();

/** Users behind one limiter. The server answers `pause/n` with a 429 that asks for n seconds. */
function create(options?: LimiterOptions) {
  const limiter = createLimiter(options);
  const plugin = rateLimitPlugin({ limiter });
  const starts: [string, number][] = [];
  const { fetch } = createNetwork(({ path }) => {
    const [, seconds] = path.split("pause/");
    if (seconds) return json({}, { status: 429, headers: { "retry-after": seconds } });
    return starts.push([path, elapsed()]);
  });
  const read = (user: string, path: string, options = {}) =>
    new Headgate("/api", { fetch, scope: () => user }).use([plugin]).api(path).GET(options);
  return { limiter, read, starts };
}

it("serves the calls of different users by priority, then in order", async () => {
  const { limiter, read, starts } = create({ concurrency: 1, paused: true });
  const calls = [0, 0, 2, 0, 1, 0, 2, 0].map((priority, index) =>
    read(`user ${index % 3}`, `${index}`, { priority }),
  );
  limiter.resume();
  await finish(Promise.all(calls));
  expect(starts.map(([path]) => path).join("")).toBe("26401357");
});

it("lets each user go on at the end of their own pause", async () => {
  const { read, starts } = create();
  const pauses = ["3", "1", "4", "2"];
  for (const user of pauses) await read(user, `pause/${user}`);
  await finish(Promise.all([...pauses, "free"].map((user) => read(user, user))));
  expect(starts).toEqual([
    ["free", 0],
    ...times(4, (index) => [`${index + 1}`, index * 1000 + 1000]),
  ]);
});

it("keeps the other pauses when calls leave or join a paused user's queue", async () => {
  const { read, starts } = create();
  for (const user of ["1", "2", "3"]) await read(user, `pause/${user}`);
  const controller = new AbortController();
  const { signal } = controller;
  void [read("1", "left", { signal }), read("2", "left", { signal }), read("2", "b")];
  void read("3", "d");
  await pass(100);
  controller.abort();
  await pass(100);
  void [read("3", "c", { priority: 1 }), read("1", "a"), read("free", "free")];
  await pass(2800);
  expect(starts).toEqual([
    ["free", 200],
    ["a", 1000],
    ["b", 2000],
    ["c", 3000],
    ["d", 3000],
  ]);
});
