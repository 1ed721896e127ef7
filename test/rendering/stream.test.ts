import { dehydrateStream, hydrateStream } from "headgate";
import { invalidationPlugin } from "headgate/plugins";
import { runInThisContext } from "node:vm";
import { afterEach, expect, test, vi } from "vitest";
import { setUp } from "../support/api";

const read = (route) => (api) => api(route).GET();
const OURS = /<script[^>]*>(\(self\[.*?remove\(\))<\/script>/g;
const TRICKY = "</script>'\\ é";

/** Sends `parts` through a stream, `size` bytes at a time. A function among them is called. */
async function pipe(parts, { size = Infinity, ...options } = {}) {
  const fork = setUp().client.fork();
  const stream = dehydrateStream(fork, options);
  const html = new Response(stream.readable).text();
  const writer = stream.writable.getWriter();
  for (const part of parts) {
    if (typeof part === "function") part(fork);
    else {
      const bytes = new TextEncoder().encode(part);
      for (let at = 0; at < bytes.length; at += size)
        await writer.write(bytes.subarray(at, at + size));
    }
  }
  await writer.close();
  return html;
}

const store = (route) => (fork) => fork.setData(read(route), TRICKY);

/** The added scripts, each as a function that runs it. */
function scriptsOf(html) {
  vi.stubGlobal("self", globalThis);
  vi.stubGlobal("document", { currentScript: { remove() {} } });
  return [...html.matchAll(OURS)].map(
    ([, code]) =>
      () =>
        runInThisContext(code),
  );
}

afterEach(() => {
  vi.unstubAllGlobals();
  for (const name of ["", "admin"]) delete globalThis[`headgate:${name}`];
});

test.each([1, 2, 3, 7, Infinity])(
  "state goes before scripts, in chunks of %d bytes",
  async (size) => {
    const opaque =
      "<!-- <script> --><style>/*<script>*/</style><noscript><script></script></noscript><scripted>Zoë 1 < 2";
    const html = await pipe(
      [
        store("a"),
        `${opaque}<script src="app.js">`,
        store("b"),
        `"<script>"</script><p>late</p><SCRIPT>reveal()</SCRIPT><script></script>`,
        store("c"),
        "</html>",
      ],
      { size },
    );
    expect(html.replace(OURS, "§")).toBe(
      `${opaque}§<script src="app.js">"<script>"</script><p>late</p>§<SCRIPT>reveal()</SCRIPT><script></script></html>§`,
    );
    expect(html.match(/GET \w/g)).toEqual(["GET a", "GET b", "GET c"]);
  },
);

test("parts before and after hydrateStream both arrive, under their own name", async () => {
  const html = await pipe([store("a"), "<script></script>", store("b")], { name: "admin" });
  const [early, late] = scriptsOf(html);
  const [admin, other] = [setUp().client, setUp().client];
  early();
  hydrateStream(admin, { name: "admin" });
  hydrateStream(other);
  late();
  expect([admin.peek(read("a")), admin.peek(read("b"))]).toEqual([TRICKY, TRICKY]);
  expect([...other.host.store.entries()]).toEqual([]);
});

test.each([
  ["reset", (client) => client.reset()],
  ['invalidate("*")', (client) => client.invalidate("*")],
])("a part that comes after %s is dropped", async (_, wipe) => {
  const [early, late] = scriptsOf(await pipe([store("a"), "<script></script>", store("b")]));
  const { client } = setUp([invalidationPlugin()]);
  hydrateStream(client);
  early();
  await wipe(client);
  late();
  expect(client.peek(read("b"))).toBeUndefined();
});

test("a late part never replaces what the browser has loaded since, even with its clock behind", async () => {
  const [early, late] = scriptsOf(await pipe([store("a"), "<script></script>", store("b")]));
  const { client } = setUp();
  hydrateStream(client);
  early();
  const clock = vi.spyOn(Date, "now").mockReturnValue(Date.now() - 3_600_000);
  client.setData(read("b"), "the browser's");
  clock.mockRestore();
  late();
  expect(client.peek(read("b"))).toBe("the browser's");
});

test("a nonce is put on the script, and must not be markup", async () => {
  expect(await pipe([store("a")], { nonce: "r4nd/0m=" })).toMatch(/^<script nonce="r4nd\/0m=">/);
  await expect(pipe([], { nonce: '"><img>' })).rejects.toThrow(/nonce must be/);
});
