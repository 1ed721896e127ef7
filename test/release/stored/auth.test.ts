import { expect, test, vi } from "vitest";
import { openClient, orders } from "./samples";
import { current, first, onFilesAndRedis, type Version } from "./versions";

const refused = () => new Response(null, { status: 401 });

onFilesAndRedis((open) => {
  // The session is a cookie, so only the record can tell that it has been renewed.
  test.each([
    { ok: true, scope: undefined, status: 200 },
    { ok: true, scope: "ada", status: 200 },
    { ok: false, scope: "ada", status: 401 },
  ])("a late 401 takes the outcome of the refresh: %j", async ({ ok, scope, status }) => {
    const { written, opened } = await open();
    function start(version: Version, backend: unknown, firstAnswer: () => unknown) {
      const [refresh, onExpired] = [vi.fn(() => ok), vi.fn()];
      const plugins = [version.authPlugin({ backend, refresh, onExpired })];
      const answer = (_, index) => (index ? [] : firstAnswer());
      return { refresh, onExpired, ...openClient(version, plugins, { scope, answer }) };
    }
    const before = start(first, written, refused);
    const after = start(current, opened, async () => (await orders(before.api), refused()));

    expect((await orders(after.api)).status).toBe(status);
    expect(before.refresh).toHaveBeenCalledOnce();
    expect(after.refresh).not.toHaveBeenCalled();
    expect(after.onExpired).toHaveBeenCalledTimes(ok ? 0 : 1);
  });
});
