import { join } from "node:path";
import { build } from "esbuild";
import { serve } from "../support/loopback";
import { root } from "../support/vite";
import type {} from "./page";

const POLICY =
  "default-src 'none'; script-src 'self'; connect-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'";

/** A page under the strictest policy, and an API that records what it is asked. */
export async function serveSite() {
  const { outputFiles } = await build({
    entryPoints: [join(root, "test/devtools/page.ts")],
    tsconfig: join(root, "tsconfig.json"),
    bundle: true,
    write: false,
  });
  const asked: string[] = [];
  let exportsInFlight = 0;
  const site = await serve(({ url = "", method }, response) => {
    const send = (type: string, body: string, status = 200, headers = {}) =>
      response.writeHead(status, { "content-type": type, ...headers }).end(body);
    const json = (body: unknown, status?: number, headers?: object) =>
      send("application/json", JSON.stringify(body), status, headers);
    if (url === "/page.js") return send("text/javascript; charset=utf-8", outputFiles[0]!.text);
    if (!url.startsWith("/api/")) {
      const page = '<!doctype html><title>Shop</title><body><script src="/page.js"></script>';
      return send("text/html", page, 200, { "content-security-policy": POLICY });
    }
    const path = url.slice(5);
    asked.push(`${method} ${path}`);
    const version = asked.filter((line) => line === asked.at(-1)).length;
    if (path === "down" || (path === "stock" && version === 1)) return json({}, 503);
    if (path === "private" && version === 1) return json({}, 401);
    if (path.startsWith("vaults") && version === 1) {
      return json({ message: "<b>Too cold</b>", token: "secret-9" }, 422);
    }
    if (path.startsWith("exports")) {
      if (exportsInFlight >= 3) return json({}, 429);
      exportsInFlight++;
      return setTimeout(() => {
        exportsInFlight--;
        json({});
      }, 100);
    }
    if (path.startsWith("search")) {
      return json({}, 200, {
        "x-ratelimit-resource": path.includes("markup") ? "<img src=x><b>bold</b>" : "search",
        "x-ratelimit-limit": 5,
        "x-ratelimit-remaining": 5 - asked.filter((line) => line.includes("search")).length,
        "x-ratelimit-reset": Math.ceil(Date.now() / 1000) + 45,
      });
    }
    if (path === "markup") return send("text/html", "<img src=x onerror=alert(1)><b>bold</b>");
    if (path === "large") return json(Array.from({ length: 50_000 }, (_, index) => index));
    if (path.startsWith("account")) {
      const body = {
        author: "Ada",
        accessToken: "secret-1",
        nested: [{ password: "secret-2", note: "Bearer secret-3" }],
        link: "https://ada:secret-4@example.com/next?page=2&api_key=secret-5",
        raw: '{"refresh_token": "secret-6"}',
      };
      return json(body, 200, { "x-auth-token": "secret-7" });
    }
    const quota = {
      "ratelimit-limit": 5000,
      "ratelimit-remaining": 4000 - asked.length,
      "ratelimit-reset": 5,
    };
    json(
      { path, version, item: "Tea", paid: true, lines: [{ sku: "T-100", price: 4.5 }] },
      200,
      quota,
    );
  });
  return { ...site, asked };
}
