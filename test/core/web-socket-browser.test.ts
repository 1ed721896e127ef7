import { build } from "esbuild";
import { expect, onTestFinished, test, vi } from "vitest";
import { chromiumPath, launchChromium } from "../support/chromium";
import { serveSockets } from "../support/sockets";

const APP = `
  import { Headgate, observeSubscription, webSocket } from "headgate";
  window.client = new Headgate("/api");
  window.log = [];
  window.chat = observeSubscription(
    client,
    (api) => api.stream(["chat"], ({ signal }) => webSocket("ws://" + location.host, { signal })),
    {
      reconnect: { delay: 20, maxDelay: 100, retries: Infinity },
      onMessage: (message) => log.push(message instanceof Blob ? "a blob" : message),
      onReconnect: () => log.push("again"),
    },
  );
  chat.subscribe(() => {});
`;

async function bundle(contents: string) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: process.cwd() },
    tsconfig: "tsconfig.json",
    bundle: true,
    minify: true,
    write: false,
  });
  return outputFiles[0].text;
}

test("subscriptions and server-sent events do not bundle each other", async () => {
  expect(await bundle(APP)).not.toMatch(/text\/event-stream|last-event-id|sinceId/);
  const sse = await bundle(`import { observeSSE } from "headgate"; window.sse = observeSSE;`);
  expect(sse).not.toMatch(/onReconnect|maxBufferedBytes|NDJSON|async iterable or/);
}, 60_000);

test.skipIf(!chromiumPath)(
  "the browser's WebSocket sends, reconnects and closes",
  async () => {
    const script = await bundle(APP);
    const peer = await serveSockets((request, response) =>
      response.setHeader("content-type", "text/html").end("<!doctype html>"),
    );
    peer.server.on("connection", (socket) => {
      socket.send("hello");
      socket.on("message", (text) => {
        socket.send(`echo ${text}`);
        socket.send(Buffer.of(1));
        socket.close(1012, "restarting");
      });
    });
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const errors = [];
    page.on("pageerror", (error) => errors.push(error));
    await page.goto(peer.httpUrl);
    await page.addScriptTag({ content: script });
    await page.waitForFunction("log.length === 1");
    expect(await page.evaluate("chat.send('hi')")).toBe(true);
    await page.waitForFunction("log.length === 5");
    expect(await page.evaluate("log")).toEqual(["hello", "echo hi", "a blob", "again", "hello"]);

    await peer.stop();
    await page.waitForFunction("!chat.getSnapshot().isConnected");
    expect(await page.evaluate("chat.send('lost')")).toBe(false);
    await peer.start();
    await page.waitForFunction("log.length === 7");
    await page.evaluate("client.reset({ refetch: false })");
    await vi.waitFor(() => expect(peer.server.clients.size).toBe(0), 10_000);
    expect(errors).toEqual([]);
  },
  120_000,
);
