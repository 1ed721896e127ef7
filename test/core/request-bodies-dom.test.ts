// @vitest-environment happy-dom
import { expect, test } from "vitest";
import { setUp } from "../support/api";

test("a stream is sent under happy-dom, whose Request ignores duplex as Safari's does", async () => {
  const { api, sent } = setUp([], { answer: () => ({}) });
  const body = new ReadableStream();
  expect((await api("files").POST({ body })).error).toBeUndefined();
  expect(sent[0]!.body).toBe(body);
});
