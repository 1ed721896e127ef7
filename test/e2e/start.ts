import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect } from "vitest";

/** Runs what `npm start` runs, until it prints its address or exits. */
export async function startDemo(port: number | string = 0) {
  const child = spawn(process.execPath, ["docs/examples/start.mjs"], {
    cwd: new URL("../..", import.meta.url),
    env: { ...process.env, PORT: String(port) },
  });
  const closed = once(child, "close");
  let output = "";
  const url = await new Promise<string>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => {
        output += chunk;
        const found = /(http:\S+)\/angular\//.exec(output);
        if (found) resolve(found[1]!);
      });
    }
    closed.then(([code]) => reject(new Error(`The demo exited with ${code}: ${output}`)), reject);
  });
  return {
    url,
    output: () => output,
    /** Changes the server's conditions or data, as someone else would. */
    async patch(path: string, body: object) {
      const init = { method: "PATCH", body: JSON.stringify(body) };
      expect((await fetch(`${url}/${path}`, init)).status).toBe(200);
    },
    async stop() {
      child.kill();
      await closed;
    },
  };
}
