import { ApplicationRef, NgZone, PLATFORM_ID, signal } from "@angular/core";
import { TestBed } from "@angular/core/testing";
import {
  createInjectQueue,
  createInjectRead,
  createInjectSSE,
  createInjectWrite,
} from "headgate/angular";
import { authPlugin, pollingPlugin } from "headgate/plugins";
import { expect, test } from "vitest";
import { setUpStreams } from "../../support/streams";
import { setUp, until } from "../harness";

const whenStable = () => TestBed.inject(ApplicationRef).whenStable();

test("an open stream, and one that waits to reconnect, leave the application stable", async () => {
  const { client, streams } = setUpStreams();
  const feed = TestBed.runInInjectionContext(() =>
    createInjectSSE(client)((api) => api("feed").GET(), { reconnect: { delay: 600_000 } }),
  );
  await until(() => expect(feed.isConnected()).toBe(true));
  await whenStable();
  streams[0]!.drop();
  await until(() => expect(feed.isConnected()).toBe(false));
  await whenStable();
  expect(feed.error()).toBeUndefined();
});

test("a stream does not connect on a server, and shows as loading", async () => {
  TestBed.configureTestingModule({ providers: [{ provide: PLATFORM_ID, useValue: "server" }] });
  const { client, sent } = setUpStreams();
  const feed = TestBed.runInInjectionContext(() =>
    createInjectSSE(client)((api) => api("feed").GET()),
  );
  TestBed.tick();
  await whenStable();
  expect([sent, feed.loading()]).toEqual([[], true]);
});

test("the wait between two polls leaves the application stable", async () => {
  const { client } = setUp([pollingPlugin()], { answer: () => "done" });
  const job = TestBed.runInInjectionContext(() =>
    createInjectRead(client)((api) => api("job").GET(), { pollingInterval: 600_000 }),
  );
  TestBed.tick();
  await whenStable();
  expect(job.data()).toBe("done");
});

test("a burst of events with onEvent does not run change detection for each", async () => {
  const { client, streams } = setUpStreams();
  let events = 0;
  let turns = 0;
  const feed = TestBed.runInInjectionContext(() =>
    createInjectSSE(client)((api) => api("feed").GET(), { onEvent: () => events++ }),
  );
  await until(() => expect(feed.isConnected()).toBe(true));
  // With zone.js, each of these is a change detection of the whole application.
  TestBed.inject(NgZone).onMicrotaskEmpty.subscribe(() => turns++);
  streams[0]!.write("data: 1\n\n".repeat(500));
  await until(() => expect(events).toBe(500));
  expect(turns).toBeLessThan(10);
});

test("a scope that reads a signal hides the last user's writes and tasks at once", async () => {
  const user = signal("ann");
  const { client } = setUp([], { scope: user, answer: () => "secret" });
  const [write, queue] = TestBed.runInInjectionContext(
    () =>
      [
        createInjectWrite(client)((api) => api("orders").POST),
        createInjectQueue(client)((api) => api("files").POST),
      ] as const,
  );
  await Promise.all([write.trigger(), queue.trigger()]);
  await until(() => expect([write.data(), queue.stats().success]).toEqual(["secret", 1]));
  user.set("bob");
  expect([write.data(), queue.tasks()]).toEqual([undefined, []]);
});

test.each([
  ["headers", (user) => setUp([], { headers: () => ({ authorization: user() }) })],
  ["async headers", (user) => setUp([], { headers: async () => ({ authorization: user() }) })],
  ["a token", (user) => setUp([authPlugin({ token: () => user(), refresh() {} })])],
])("readers follow a signal that is read by %s", async (way, start) => {
  const user = signal("ann");
  const { client, sent } = start(user);
  const me = TestBed.runInInjectionContext(() =>
    createInjectRead(client)((api) => api("me").GET()),
  );
  await until(() => expect(sent).toHaveLength(1));
  sent[0].reply("ann's");
  await until(() => expect(me.data()).toBe("ann's"));
  user.set("bob");
  if (way !== "async headers") expect(me.data()).toBeUndefined();
  await until(() => expect(sent).toHaveLength(2));
  expect([me.data(), sent[1].headers.get("authorization")]).toEqual([
    undefined,
    expect.stringContaining("bob"),
  ]);
  sent[1].reply("bob's");
  await until(() => expect(me.data()).toBe("bob's"));
  expect(sent).toHaveLength(2);
});
