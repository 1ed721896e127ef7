import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import type { Example } from "./harness/compile";
import { createFolder } from "./harness/folder";
import { findBrokenLinks } from "./harness/links";
import { readPage, type Block, type Page } from "./harness/markdown";
import { runExample } from "./harness/run";
import type { PageSetup } from "./setup";

const fence = (code: string, info = "ts") => `\`\`\`${info}\n${code}\n\`\`\`\n`;
const react = (render: string) =>
  fence(
    `import { useEffect, useState } from "react";
    export function Orders() {
      const [orders, set] = useState<{ item: string }[]>();
      useEffect(() => void fetch("/api/orders").then((r) => r.json()).then(set), []);
      return <p>{orders && ${render}}</p>;
    }
    export const Row = ({ order }: { order: { id: number } }) => <p>{order.id}</p>;`,
    "tsx",
  );
const angular = (template: string) =>
  fence(`import { Component, input, signal } from "@angular/core";
    @Component({ selector: "app-row", template: "{{ item() }}" })
    export class Row { item = input.required<string>(); }
    @Component({ imports: [Row], template: \`${template}\` })
    export class Orders {
      orders = signal<{ item: string }[]>([]);
      constructor() { void fetch("/api/orders").then((r) => r.json()).then(this.orders.set); }
    }`);
const vue = (template: string, script = "") =>
  fence(
    `<script setup lang="ts">
    const orders: { item: string }[] = await (await fetch("/api/orders")).json();${script}
    </script>
    <template><p>${template}</p></template>`,
    "vue",
  );
const svelte = (template: string, script = "") =>
  fence(
    `<script lang="ts">
    let orders = $state<{ item: string }[]>([]);${script}
    void fetch("/api/orders").then(async (response) => (orders = await response.json()));
    </script>
    <p>${template}</p>`,
    "svelte",
  );
const showsTea: PageSetup = { after: () => expect(document.body.textContent).toContain("Tea") };

const passing: Record<string, [markdown: string, setup?: PageSetup]> = {
  "true assertions": [fence(`const a = [1]; // => [1]\n({ a });\n// => { a: [1] }`)],
  "named blocks": [
    fence(`// own.ts\nexport const own = 1;`) +
      fence(`import { own } from "./own";\nimport { two } from "./shared";\nown + two; // => 3`),
  ],
  "a block that is only checked": [fence(`throw new Error("ran");`, "ts no-run")],
  "a page's routes": [
    fence(`await (await fetch("https://api.example.com/ping")).text(); // => "pong"`),
    { routes: (api) => void api.get("/ping", (context) => context.text("pong")) },
  ],
  "an hour on the fake clock": [
    fence(`const start = Date.now();
      await new Promise((resolve) => setTimeout(resolve, 3_600_000));
      Date.now() - start; // => 3_600_000`),
    { fakeTimers: true },
  ],
  "a React component": [react("orders[0]?.item"), showsTea],
  "no DOM after a page that had one": [fence(`typeof document; // => "undefined"`)],
  "an Angular component": [
    angular(`@for (order of orders(); track $index) { <app-row [item]="order.item" /> }`),
    showsTea,
  ],
  "a Vue component": [vue("{{ orders[0]?.item }}"), showsTea],
  "a Svelte component": [svelte("{orders[0]?.item}"), showsTea],
  "an XMLHttpRequest": [
    fence(`const request = new XMLHttpRequest();
      request.open("GET", "https://api.example.com/orders/7");
      await new Promise((resolve) => { request.onloadend = resolve; request.send(); });
      JSON.parse(request.responseText).item; // => "Cocoa"`),
    { environment: "dom" },
  ],
};

const failing: Record<string, [markdown: string, message: RegExp]> = {
  "a type error": [`# Title\n\n${fence(`\nconst a: string = 1;`)}`, /\.md:5: Type 'number'/],
  "a type error in a block that is not run": [fence(`missing();`, "ts no-run"), /Cannot find/],
  "an opt-out": [fence(`// @ts-${"nocheck"}\nmissing();`), /cannot opt out/],
  "a JavaScript block": [fence(`1;`, "js"), /ts or tsx/],
  "an unknown flag": [fence(`1;`, "ts skip"), /unknown fence flag/],
  "an unclosed fence": ["```ts\n1;", /unclosed/],
  "a throw": [fence(`throw new Error("boom");`), /boom/],
  "a false assertion": [fence(`1 + 1; // => 3`), /\.md:2: expected 2/],
  "a false assertion that is caught": [fence(`try {\n1; // => 3\n} catch {}`), /expected 1/],
  "an assertion that never runs": [fence(`() => {\n1; // => 1\n};`), /never reached/],
  "a misplaced assertion": [fence(`[\n1, // => 1\n];`), /whole statement/],
  "an unknown route": [fence(`void fetch("/api/nothing");`), /nothing: no route/],
  "an unknown origin": [fence(`await fetch("https://other.invalid/orders");`), /no route/],
  "a React component that throws once loaded": [react("orders[9]!.item"), /undefined/],
  "a wrong Angular template": [angular("{{ missing() }}"), /missing is not a function/],
  "a wrong Vue template": [vue("{{ missing }}"), /"missing" was accessed/],
  "a type error in Vue": [vue("", "orders.missing;"), /\.md:3: Property 'missing'/],
  "a wrong Svelte template": [svelte("{missing}"), /missing is not defined/],
  "a type error in Svelte": [svelte("", "orders.missing;"), /\.md:3: Property 'missing'/],
  "a Svelte warning": [svelte("<img src='a.png' />"), /alt attribute/],
  "a component without TypeScript": [fence("<p>Tea</p>", "svelte"), /lang="ts"/],
};

describe("the harness", () => {
  const pages = new Map<string, Page>();
  let examples: Map<Block, Example>;
  let folder: string;

  const write = (path: string, markdown: string) => {
    writeFileSync(join(folder, path), markdown);
    return readPage(folder, path);
  };
  async function check(title: string, setup: PageSetup = {}) {
    const page = pages.get(title)!;
    expect(page.blocks).not.toEqual([]);
    for (const block of page.blocks) {
      const example = examples.get(block)!;
      if (example.problems.length) throw new Error(example.problems.join("\n"));
      if (!block.flags.length) await runExample(example, page, setup);
    }
  }

  beforeAll(async () => {
    const { compile } = await import("./harness/compile");
    const { path, remove } = createFolder();
    folder = path;
    for (const [title, [markdown]] of Object.entries({ ...passing, ...failing })) {
      pages.set(title, write(`${pages.size}.md`, markdown));
    }
    const shared = write("start.md", fence(`// shared.ts\nexport const two = 2;`));
    examples = await compile([...pages.values()], shared.blocks, folder);
    return remove;
  });

  for (const [title, [, setup]] of Object.entries(passing)) {
    test(`passes ${title}`, () => check(title, setup));
  }
  for (const [title, [, message]] of Object.entries(failing)) {
    test(`fails ${title}`, () => expect(check(title)).rejects.toThrow(message));
  }

  test("finds broken links, images and anchors", () => {
    mkdirSync(join(folder, "docs"));
    write("docs/other.md", "# The `run()` method\n## Twice\n## Twice\n");
    const page = write(
      "links.md",
      `# Top\n[a](docs/other.md#the-run-method) [b](docs/other.md#twice-1) [c](#top) \`[d](code)\`
      [e](gone.md) ![f](gone.png) [g](docs/other.md#gone) [h](https://example.com/gone)`,
    );
    expect(findBrokenLinks(folder, page)).toEqual([
      "links.md:3: gone.md: no such file",
      "links.md:3: gone.png: no such file",
      "links.md:3: docs/other.md#gone: no such heading",
    ]);
  });
});
