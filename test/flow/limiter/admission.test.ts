import { createLimiter, memoryBackend, type Backend, type LimiterOptions } from "headgate/flow";
import { describe, expect, it, vi } from "vitest";
import { delay, elapsed, failureOf, finish, pass, times, useVirtualTime } from "./clock";

useVirtualTime();

type Gate = ReturnType<NonNullable<Backend["limits"]>["open"]>;

const rate = { limit: 1, per: 1000 };
const grant = () => ({ release() {}, refund() {} });
const never = () => new Promise<never>(() => {});
const unreachable = () => Promise.reject(new Error("connection refused"));

/** A limiter on a backend whose answers the test gives, with the times at which it was asked. */
function scripted(answer: (index: number) => ReturnType<Gate["take"]>, options?: LimiterOptions) {
  const asked: number[] = [];
  const gate: Gate = {
    take: () => answer(asked.push(elapsed()) - 1),
    peek: () => delay(10).then(() => 0),
    watch: () => () => {},
  };
  const backend = { name: "scripted", limits: { open: () => gate } };
  return { asked, limiter: createLimiter({ backend, name: "api", ...options }) };
}

describe("a shared limiter", () => {
  it("counts what it flushes against the others, and frees the slots", async () => {
    const options = { backend: memoryBackend(), name: "api", concurrency: 1 };
    const limiter = createLimiter({ ...options, paused: true });
    void limiter.runAll([() => delay(10), () => delay(50)]);
    limiter.flush();
    expect(await finish(createLimiter(options).run(elapsed))).toBe(50);
  });

  it("shows its own weight as used, and gives a refund to the others too", async () => {
    const options = { backend: memoryBackend(), name: "api", rate };
    const limiter = createLimiter(options);
    const refund = await limiter.run(({ refund }) => refund);
    expect(limiter.state.used).toBe(1);
    refund();
    expect(limiter.state.used).toBe(0);
    expect(await finish(createLimiter(options).run(elapsed))).toBe(0);
  });

  it("counts nothing for ready(), and starts no task on its answer", async () => {
    const { limiter, asked } = scripted(grant, { rate });
    await finish(limiter.ready());
    expect([elapsed(), limiter.state.used]).toEqual([10, 0]);
    void limiter.ready();
    expect(await finish(limiter.run(elapsed))).toBe(20);
    expect(asked).toEqual([20]);
  });

  it("gives back leave that arrives when only ready() is left to hear of it", async () => {
    const leave = { release: vi.fn(), refund: vi.fn() };
    const { limiter } = scripted(() => delay(10).then(() => leave));
    const controller = new AbortController();
    void failureOf(limiter.run(elapsed, { signal: controller.signal }));
    controller.abort();
    await finish(limiter.ready());
    expect(leave.release).toHaveBeenCalledOnce();
    expect(leave.refund).toHaveBeenCalledOnce();
  });

  it("asks again after a lease, in case the holder of a slot has died", async () => {
    const { limiter } = scripted((index) => (index ? grant() : Infinity), { lease: 3000 });
    const start = limiter.run(elapsed);
    await pass(3000);
    expect(await Promise.race([start, "waiting"])).toBe(3000);
  });

  it("does not spin on a refusal that names no wait", async () => {
    const { limiter, asked } = scripted(async (index) => (index < 2 ? 0 : grant()));
    await finish(limiter.run(elapsed));
    expect(asked).toEqual([0, 1, 2]);
  });
});

describe("when its backend fails", () => {
  it.each([
    [0, [0, 50, 150, 350, 750, 1550, 2550]],
    [1, [0, 100, 300, 700, 1500, 3100, 5100]],
  ])("it backs off from 100 to 2,000 ms, less up to half (chance %i)", async (chance, expected) => {
    const random = vi.spyOn(Math, "random").mockReturnValue(chance);
    const { limiter, asked } = scripted((index) => (index < 6 ? unreachable() : grant()));
    const start = limiter.run(elapsed);
    // No change that is made here can have mended the backend.
    times(4, (index) => setTimeout(() => limiter.configure({}), index * 20));
    await finish(start);
    random.mockRestore();
    expect(asked).toEqual(expected);
  });

  it("it still flushes", async () => {
    const { limiter } = scripted(unreachable, { paused: true });
    const result = limiter.run(({ refund }) => (refund(), "ran"));
    limiter.flush();
    expect(await finish(result)).toBe("ran");
  });

  it("it keeps to maxWait while a question is open", async () => {
    const refused = failureOf(scripted(never, { maxWait: 100 }).limiter.run(elapsed));
    const [time, error] = await finish(refused.then((error) => [elapsed(), error] as const));
    expect([time, error.reason, error.retryAt]).toEqual([100, "wait-too-long", undefined]);
  });

  it("it names silence as the cause", async () => {
    const error = await finish(failureOf(scripted(never, { maxWait: 6000 }).limiter.run(elapsed)));
    expect(error.cause.message).toContain("did not answer");
  });

  it("it takes no notice of the late failure of a question that it gave up on", async () => {
    const { limiter, asked } = scripted((index) =>
      index ? delay(1000).then(grant) : delay(5500).then(unreachable),
    );
    await finish(limiter.run(elapsed));
    expect(asked).toHaveLength(2);
  });
});
