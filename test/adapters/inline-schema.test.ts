import { cachePlugin, validatePlugin } from "headgate/plugins";
import { expect, test, vi } from "vitest";
import { z } from "zod";
import { elapse, mount, setUp } from "./harness";

const slowly = (text: string) =>
  new Promise<Date>((resolve) => setTimeout(() => resolve(new Date(text)), 5));

// Each output is a new Date, so no comparison can end a loop.
test.each([
  ["synchronous", () => z.coerce.date(), { data: new Date(0), error: undefined }],
  ["asynchronous", () => z.string().transform(slowly), { data: new Date(0), error: undefined }],
  ["failing", () => z.number(), { error: { kind: "invalid-response" } }],
  [
    "asynchronous, failing",
    () => z.string().transform(slowly).pipe(z.never()),
    { error: { kind: "invalid-response" } },
  ],
])("a %s schema that is made in each render comes to rest", async (_, create, expected) => {
  vi.useFakeTimers();
  const { client, sent } = setUp([cachePlugin(), validatePlugin()], { answer: () => new Date(0) });
  const view = await mount("Read", client, (api) => api("time").GET(), {
    options: () => ({ schema: create() }),
  });
  const wait = async () => {
    for (let step = 0; step < 30; step++) await elapse(step < 20 ? 5 : 500);
  };
  await wait();
  const renders = view.frames.length;
  await wait();
  expect(view.frames).toHaveLength(renders);
  expect(renders).toBeLessThan(12);
  expect(view.state).toMatchObject({ ...expected, loading: false });
  expect(sent).toHaveLength(1);
});
