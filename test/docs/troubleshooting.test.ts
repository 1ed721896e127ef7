import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../support/vite";

const SOURCE_FOLDERS = ["core", "plugins", "react", "angular", "vue", "svelte"];
const COMMENT_LINE = /^\s*(\/\/|\/?\*).*$/gm;
/** The end of one string literal, a `+`, and the start of the next. */
const CONCATENATION = /["'`] \+\s+["'`]/g;
/** A list item that quotes messages opens with code spans and a colon. */
const QUOTING_ITEM = /^- ((?:`[^`]+`(?:,\s+)?)+):/gm;

function readSource(): string {
  const files = SOURCE_FOLDERS.flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true, encoding: "utf8" })
      .filter((file) => /\.tsx?$/.test(file))
      .map((file) => readFileSync(join(root, folder, file), "utf8")),
  );
  return files.join("\n").replace(COMMENT_LINE, "").replace(CONCATENATION, "");
}

function readQuotedMessages(): string[] {
  const page = readFileSync(join(root, "docs/troubleshooting.md"), "utf8");
  return [...page.matchAll(QUOTING_ITEM)].flatMap(([, spans]) =>
    [...spans!.matchAll(/`([^`]+)`/g)].map(([, message]) => message!),
  );
}

/** Matches `message` in source code, where each `…` is a template's placeholder. */
function toPattern(message: string): RegExp {
  const escaped = message.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&");
  return new RegExp(escaped.replaceAll("…", "\\$\\{[^}]+\\}"));
}

test("every message that troubleshooting.md quotes occurs in the source", () => {
  const source = readSource();
  const messages = readQuotedMessages();
  expect(messages.length).toBeGreaterThan(30);
  expect(messages.filter((message) => !toPattern(message).test(source))).toEqual([]);
});
