import { check } from "../platform/check";
import type { AnyClient } from "../client/client";
import { createDehydrator, escapeForScript, type DehydrateOptions } from "./dehydrate";
import { queueName } from "./format";
import { hydrate } from "./hydrate";

/** The options of {@link hydrateStream}. */
export interface HydrateStreamOptions {
  /** Tells apart the clients of a page that has several. The same on both sides. Default: none. */
  name?: string;
}

/** The options of {@link dehydrateStream}. */
export interface DehydrateStreamOptions extends DehydrateOptions, HydrateStreamOptions {
  /** Put on each script, for a Content Security Policy. Default: none. */
  nonce?: string;
}

/** The starts of the places in which a script would not run. */
const RAW_TEXT_START = /<!--|<(script|style|textarea|title|noscript|template|iframe)(?=[\s/>])/i;
/** The end of a chunk that may be the first part of a tag or of a comment's end. */
const UNFINISHED_TAG = /<[^<>]{0,10}$|--?$/;
const BASE64 = /^[\w+/=-]+$/;

/**
 * A stream to pipe a page's HTML through. Ahead of each of the page's scripts it adds what the fork
 * has stored since the last, so that data reaches `hydrateStream` before the markup that shows it
 * comes alive.
 * @throws TypeError when `client` is not a fork.
 */
export function dehydrateStream(
  client: AnyClient,
  { name, nonce, ...options }: DehydrateStreamOptions = {},
): TransformStream<Uint8Array, Uint8Array> {
  check(nonce === undefined || BASE64.test(nonce), "nonce", "base64 text");
  const takeState = createDehydrator(client, options);
  const queue = escapeForScript(JSON.stringify(queueName(name)));
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const encoder = new TextEncoder();
  let rawTextEnd: RegExp | undefined;
  let remainder = "";

  function script(): string {
    const literal = takeState()?.replace(/['\\]/g, "\\$&");
    if (!literal) return "";
    // It takes itself out, so that hydration finds only the nodes that were rendered.
    const code = `(self[${queue}]||=[]).push('${literal}');document.currentScript.remove()`;
    return `<script${nonce ? ` nonce="${nonce}"` : ""}>${code}</script>`;
  }

  function inject(html: string): string {
    let output = "";
    let match = (rawTextEnd ?? RAW_TEXT_START).exec(html);
    while (match) {
      const tag = match[1]?.toLowerCase();
      output += html.slice(0, match.index) + (tag === "script" ? script() : "") + match[0];
      html = html.slice(match.index + match[0].length);
      if (rawTextEnd) rawTextEnd = undefined;
      else rawTextEnd = new RegExp(tag ? `</${tag}(?=[\\s/>])` : "-->", "i");
      match = (rawTextEnd ?? RAW_TEXT_START).exec(html);
    }
    remainder = UNFINISHED_TAG.exec(html.slice(-11))?.[0] ?? "";
    return output + html.slice(0, html.length - remainder.length);
  }

  return new TransformStream({
    transform(chunk, controller) {
      controller.enqueue(
        encoder.encode(inject(remainder + decoder.decode(chunk, { stream: true }))),
      );
    },
    flush(controller) {
      controller.enqueue(
        encoder.encode(remainder + decoder.decode() + (rawTextEnd ? "" : script())),
      );
    },
  });
}

/** Hydrates what `dehydrateStream` has put into this page so far, and each later part as it comes. */
export function hydrateStream(client: AnyClient, { name }: HydrateStreamOptions = {}): void {
  const page = globalThis as unknown as Record<string, string[] | undefined>;
  const queue = page[queueName(name)] ?? [];
  page[queueName(name)] = queue;
  // The page's later scripts push to this list.
  queue.push = (state: string) => {
    hydrate(client, state);
    return queue.length;
  };
  for (const state of queue.splice(0)) queue.push(state);
}
