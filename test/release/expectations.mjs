/** The release's expectations that had to change. Each states the new exact result, and why. */
export const expectations = [
  {
    file: "test/angular-http/transport.test.ts",
    reason: `An interceptor's own error was reported as a network error, though the network had not
      failed. So it was retried: a 404 that an interceptor turned into an Error was sent three times.`,
    from: `toMatchObject({ kind: "network", cause });
    expect((await api("ends")`,
    to: `toMatchObject({ kind: "plugin", cause });
    expect((await api("ends")`,
  },
  {
    file: "test/core/urls.test.ts",
    reason: `A list in a path was refused, though OpenAPI allows one and joins it with commas.`,
    from: `  it.each([".", "..", "", undefined, null, NaN, Infinity, {}, ["a"]])(`,
    to: `  it("sends a list", async () => {
    expect(await urlOf("files/:name", { params: { name: ["a"] } })).toBe("/api/files/a");
  });

  it.each([".", "..", "", undefined, null, NaN, Infinity, {}])(`,
  },
  {
    file: "test/flow/limiter/admission.test.ts",
    reason: `A backend that never answered went unreported once the last task had given up. A timer
      now reports it at 5,000 ms, and the test read the clock after every timer had run. The task is
      still refused at 100 ms.`,
    from: `    const error = await finish(failureOf(scripted(never, { maxWait: 100 }).limiter.run(elapsed)));
    expect([elapsed(), error.reason, error.retryAt]).toEqual([100, "wait-too-long", undefined]);`,
    to: `    const refused = failureOf(scripted(never, { maxWait: 100 }).limiter.run(elapsed));
    const [error, time] = await finish(refused.then((error) => [error, elapsed()]));
    expect([time, error.reason, error.retryAt]).toEqual([100, "wait-too-long", undefined]);
    expect(elapsed()).toBe(5000);`,
  },
];
