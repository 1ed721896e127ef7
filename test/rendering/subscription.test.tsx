import { create } from "headgate/react";
import { createElement } from "react";
import { renderToString } from "react-dom/server";
import { expect, test } from "vitest";
import { setUp } from "../support/api";
import { createSources } from "../support/sources";

test("a React server render shows a subscription as loading, and opens nothing", async () => {
  const { sources, feed } = createSources();
  const { useSubscription } = create(setUp().client);
  const Live = () => String(useSubscription(feed).loading);
  expect(renderToString(createElement(Live))).toBe("true");
  await new Promise(setImmediate);
  expect(sources).toEqual([]);
});
