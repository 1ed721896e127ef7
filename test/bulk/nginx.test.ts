import { Headgate } from "headgate";
import { guardFetch } from "headgate/flow";
import { adaptivePlugin, rateLimitPlugin, retryPlugin } from "headgate/plugins";
import { describe, it, vi } from "vitest";
import { findNginx } from "../support/programs";
import { withFetch, withPlugins } from "./job.mjs";
import { limitReq, NGINX_JOBS, runNginxJob } from "./nginx-job.mjs";

const nginx = findNginx();
const clients = {
  plugins: withPlugins(Headgate, () => [rateLimitPlugin(), retryPlugin(), adaptivePlugin()]),
  guardFetch: withFetch((fetch) => guardFetch({ fetch, retry: true })),
};

// Each job takes over half a minute, nearly all of it waiting.
vi.setConfig({ maxConcurrency: 20, testTimeout: 180_000 });

describe.skipIf(!nginx).concurrent.each(Object.entries(clients))("nginx, by %s", (_, client) => {
  for (const job of NGINX_JOBS) {
    it(`finishes a job under ${job.name}`, async ({ expect }) => {
      const result = await runNginxJob(nginx, job, client);
      expect(result).toMatchObject({ lost: 0, repeated: 0 });
      expect(new Set(result.statuses)).toEqual(new Set([200, job.status]));
      expect(result.refused).toBeLessThanOrEqual(0.15);
    });
  }

  it("sends a POST once after a bare 503, and still slows down", async ({ expect }) => {
    const job = limitReq({ perSecond: 10, burst: "burst=5 nodelay", method: "POST" });
    const result = await runNginxJob(nginx, job, client);
    expect(result.statuses).toHaveLength(job.count);
    expect(new Set(result.statuses)).toEqual(new Set([200, 503]));
    expect(result.repeated).toBe(0);
    expect(result.succeeded).toEqual(result.applied);
    expect(result.lost / job.count).toBe(result.refused);
    expect(result.refused).toBeLessThanOrEqual(0.15);
  });
});
