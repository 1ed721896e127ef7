import { build } from "esbuild";
import { afterAll, afterEach, beforeAll, describe, expect, it } from "vitest";
import { serveApi } from "./support/api";
import { engines, type RunningBrowser } from "./support/engines";
import { createLab, digestOfSample } from "./support/lab";
import { expectMainJobOutcome } from "./support/main-job";
import { install } from "./support/project";
import { createTabs } from "./support/tabs";

const binary = (length: number) => ({ type: "", body: digestOfSample(length) });
const bytes = [0, 200, 255];

let folder: string;
beforeAll(async () => {
  ({ folder } = await install("job", "samples.mjs", "browser"));
  const options = { absWorkingDir: folder, outdir: ".", bundle: true, minify: true };
  await build({ ...options, entryPoints: ["page.mjs"], format: "esm" });
  await build({ ...options, entryPoints: ["frame.mjs"], format: "iife" });
});

for (const { name, isMissing, open } of engines) {
  describe.skipIf(isMissing)(`in ${name}`, { timeout: 90_000 }, () => {
    const lab = createLab();
    const tabs = createTabs();
    let api: Awaited<ReturnType<typeof serveApi>>;
    let browser: RunningBrowser;

    function inTab(tab: string) {
      return (check: string, ...values: unknown[]) => {
        const result = tabs.run(tab, check, ...values);
        return Promise.race([result, browser.crashed ?? result]);
      };
    }
    const first = inTab("first");
    const second = inTab("second");

    beforeAll(async () => {
      api = await serveApi(folder, lab.routes.use(tabs.routes));
      browser = await open(`${api.url}/?tab=first`);
      console.log(await first("userAgent"));
    }, 180_000);
    afterAll(async () => {
      await browser?.close();
      await api?.close();
    });
    afterEach(() => expect(tabs.log.splice(0)).toEqual([]));

    it("runs the main job", async () => expectMainJobOutcome(await first("mainJob"), api.requests));

    describe.for([
      ["fetch", false],
      ["xhrTransport", true],
    ])("through %s", ([, isXhr]) => {
      it.each([
        [
          "form()",
          { type: "multipart/form-data", body: ["title=Zoë", "file=ë.csv (text/csv): a,b"] },
        ],
        ["urlencoded()", { type: "application/x-www-form-urlencoded", body: ["title=Zoë & co"] }],
        ["bytes", binary(300_000)],
        ["part of a buffer", binary(1000)],
      ])("uploads %s", async (kind, received) => {
        expect(await first("upload", kind, isXhr)).toEqual(received);
      });

      it("sends a stream whole, or refuses it and sends nothing", async () => {
        const before = lab.hits["/echo"];
        const seen = await first("upload", "stream", isXhr);
        if (lab.hits["/echo"] === before) expect(seen).toMatch(/^invalid-input: /);
        else expect(seen).toEqual(binary(300_000));
      });

      it("reads text, a blob and a stream", async () => {
        const expected = { text: "Zoë 🍵", blob: bytes, stream: bytes };
        expect(await first("downloads", isXhr)).toEqual(expected);
      });

      it("times out and aborts", async () => {
        expect(await first("cancelling", isXhr)).toEqual(["timeout", "aborted"]);
      });

      it("follows an event stream, and resumes it", async () => {
        expect(await first("eventStream", isXhr)).toEqual(["Zoë 🍵", "after 1"]);
      });
    });

    it("reports an upload's progress", async () => {
      expect(await first("uploadProgress")).toMatchObject({ loaded: 300_000, total: 300_000 });
    });

    it("reads its write past the browser's cache", async () => {
      expect(await first("readAfterWrite")).toEqual(["empty", "written"]);
    });

    it.each(["about:blank", "srcdoc", "data:", "blob:"])(
      "takes a relative base URL in a frame from %s",
      async (kind) => expect(await first("inFrame", kind)).toBe("Bearer secret"),
    );

    it.each(["IndexedDB", "localStorage"])("keeps data in %s across a reload", async (kind) => {
      expect(await first("persistedRead", kind)).toEqual([1, bytes]);
      const hits = { ...lab.hits };
      await first("reload");
      expect(await first("persistedRead", kind)).toEqual([1, bytes]);
      expect(lab.hits).toEqual(hits);
    });

    describe("with a second tab", () => {
      beforeAll(async () => {
        await first("openTab", "second");
        expect([await first("joinTabs"), await second("joinTabs")]).toEqual(["empty", "empty"]);
      }, 90_000);

      it("shows one tab's write in the other", async () => {
        expect(await second("write", "from the second")).toBe(204);
        await first("untilShown", "from the second");
        expect(await first("write", "from the first")).toBe(204);
        await second("untilShown", "from the first");
      });

      it("sends one request for both tabs' equal reads", async () => {
        await first("startHeldRead");
        await second("startHeldRead");
        await first("untilQueued");
        lab.release();
        expect([await first("finishHeldRead"), await second("finishHeldRead")]).toEqual([1, 1]);
      });

      it("drops one tab's data when the other resets", async () => {
        expect(await first("readCount", "reset")).toBe(1);
        await second("reset");
        await first("untilDropped", "reset");
      });

      it("keeps both tabs to one limit", async () => {
        const atOnce = await Promise.all([first("runLimited"), second("runLimited")]);
        expect(atOnce.flat()).toEqual(Array(10).fill(1));
      });
    });
  });
}
