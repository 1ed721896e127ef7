import { spawn } from "node:child_process";
import { once } from "node:events";
import { environment } from "./project";

/** Serves the build in the folder `app` of the project at `folder`. */
export async function startNext(folder: string, app: string, variables: object) {
  const command = ["node_modules/next/dist/bin/next", "start", app, "-H", "127.0.0.1", "-p", "0"];
  const env = { ...environment, ...variables };
  const server = spawn(process.execPath, command, { cwd: folder, env });
  const closed = once(server, "close");
  let output = "";
  let errors = "";
  server.stderr.on("data", (text) => (errors += text));
  const origin = await new Promise<string>((resolve, reject) => {
    server.stdout.on("data", (text) => {
      const found = /http:\/\/127\.0\.0\.1:\d+(?=[^]*Ready)/.exec((output += text));
      if (found) resolve(found[0]);
    });
    void closed.then(() => reject(new Error(`Next.js did not start: ${errors}`)));
  });

  return {
    origin,
    /** Requests a page as `user`, and follows no redirect. */
    get: (path: string, user?: string) =>
      fetch(origin + path, {
        headers: user ? { cookie: `user=${user}` } : {},
        redirect: "manual",
        signal: AbortSignal.timeout(45_000),
      }),
    /** Resolves to the errors that the server logged. */
    async stop() {
      server.kill("SIGKILL");
      await closed;
      return errors;
    },
  };
}

/** The JSON in a page's `<output>`. */
export async function outputOf(response: Response): Promise<unknown> {
  const json = /<output>(.*?)<\/output>/.exec(await response.text())?.[1];
  return json ? JSON.parse(json.replaceAll("&quot;", '"')) : `A ${response.status} with no output`;
}
