import type { ClientEvent } from "headgate";
import { deduplicationPlugin } from "headgate/plugins";
import { expect, it } from "vitest";
import { setUp } from "../support/api";

it("gives each call its own stream, since a stream can be read only once", async () => {
  const { api } = setUp([deduplicationPlugin()], { answer: (_, index) => index });
  const read = async () => {
    const { data } = await api("a").GET({ responseType: "stream" });
    return new Response(data as ReadableStream).text();
  };
  expect(await Promise.all([read(), read()])).toEqual(["0", "1"]);
});

it("names the call whose request another has joined", async () => {
  const { client, api } = setUp([deduplicationPlugin()], { answer: () => 1 });
  const events: ClientEvent[] = [];
  client.on((event) => events.push(event));
  await Promise.all([api("a").GET(), api("a").GET()]);
  const [leader, id] = events.filter((event) => event.type === "call").map((event) => event.id);
  expect(events.filter(({ type }) => type === "join")).toMatchObject([{ id, leader }]);
});
