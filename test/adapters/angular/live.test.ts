import { ApplicationRef, PLATFORM_ID } from "@angular/core";
import { TestBed } from "@angular/core/testing";
import { createInjectRead, createInjectSSE } from "headgate/angular";
import { pollingPlugin } from "headgate/plugins";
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
