// 5,000 queued reads, with no retries, and a 3 s outage that begins after half of them.
import { load, report, withServer } from "./harness.mjs";

const { Headgate } = await load(".");
const { adaptivePlugin, rateLimitPlugin } = await load("./plugins");

const READS = 5000;
const OUTAGE = 3000;
const FAULTS = {
  "503s": (response) => response.writeHead(503).end(),
  "dropped connections": (response) => response.destroy(),
};

for (const [name, fail] of Object.entries(FAULTS)) {
  let received = 0;
  let downUntil = 0;
  const listener = (_, response) => {
    if (++received === READS / 2) downUntil = performance.now() + OUTAGE;
    if (performance.now() < downUntil) fail(response);
    else response.writeHead(200, { "content-type": "application/json" }).end("{}");
  };
  await withServer(listener, async (url) => {
    const { api } = new Headgate(url).use([rateLimitPlugin(), adaptivePlugin()]);
    const results = await Promise.all(
      Array.from({ length: READS }, (_, id) => api("items/:id").GET({ params: { id } })),
    );
    const share = results.filter(({ ok }) => ok).length / READS;
    report(`${name}, % that succeed`, share * 100, { least: 99 });
  });
}
