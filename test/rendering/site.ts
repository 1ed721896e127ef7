import { build } from "esbuild";
import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { serve } from "../support/loopback";
import { root } from "../support/vite";

export const VISITORS = ["ada", "bo"];
export const textOf = (visitor: string, route: string) => `${visitor}'s ${route} </script><!-- é`;

export interface Variant {
  framework: "react" | "angular";
  alias?: Record<string, string>;
  zones?: boolean;
}

/** Development builds, since only they warn of a mismatch. */
async function bundle({ framework, alias, zones }: Variant, side: string, outfile?: string) {
  const zone = zones ? `import "zone.js${outfile ? "/node" : ""}";` : "";
  const { outputFiles } = await build({
    stdin: {
      contents: `${zone} export * from "./${framework}-${side}";`,
      resolveDir: `${root}test/rendering/apps`,
    },
    tsconfig: `${root}tsconfig.json`,
    bundle: true,
    alias,
    outfile,
    write: !!outfile,
    ignoreAnnotations: true,
    platform: outfile ? "node" : "browser",
    define: { "process.env.NODE_ENV": '"development"' },
    // As in Angular's own builds: zone.js cannot follow a native `await`.
    supported: { "async-await": !zones },
    logLevel: "error",
  });
  return outputFiles?.[0].text;
}

/**
 * Serves one app and its API for this test. No profile is answered until both visitors' renders
 * have asked for theirs, and no orders until `releaseOrders` is called.
 */
export async function serveSite(variant: Variant) {
  const folder = mkdtempSync(join(tmpdir(), "headgate-rendering-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const outfile = join(folder, "server.cjs");
  const [script] = await Promise.all([
    bundle(variant, "browser"),
    bundle(variant, "server", outfile),
  ]);
  const { render } = createRequire(import.meta.url)(outfile);

  const requests: string[] = [];
  let releaseOrders!: () => void;
  let releaseProfiles!: () => void;
  const gates = {
    orders: new Promise<void>((resolve) => (releaseOrders = resolve)),
    profile: new Promise<void>((resolve) => (releaseProfiles = resolve)),
  };
  const site = await serve(async ({ url, headers }, response) => {
    const visitor = headers.cookie?.replace("visitor=", "");
    const route = /^\/api\/(.*)/.exec(url!)?.[1];
    if (route) {
      const side = headers["user-agent"]?.includes("Chrome") ? "browser" : "server";
      if (requests.push(`${side} ${visitor} ${route}`) === VISITORS.length) releaseProfiles();
      await gates[route];
      response.writeHead(200, {
        "content-type": "application/json",
        "set-cookie": "renewed=SECRET; Path=/none",
      });
      response.end(JSON.stringify(textOf(visitor!, route)));
    } else if (url === "/app.js") {
      response.writeHead(200, { "content-type": "text/javascript; charset=utf-8" }).end(script);
    } else {
      response.setHeader("content-type", "text/html; charset=utf-8");
      await render(site.url, headers.cookie, response);
    }
  });
  onTestFinished(site.close);
  return { url: site.url, requests, releaseOrders };
}
