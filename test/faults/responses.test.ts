import { Headgate, type HttpError } from "headgate";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { serve } from "../support/loopback";

const ORDER = { item: "Thé 緑茶 чай شاي चाय 🍵", note: "a\r\nb" };
const JSON_TEXT = JSON.stringify(ORDER, null, 2);
const utf16 = (text: string) => Buffer.from(text, "utf16le");
const utf32 = (text: string) =>
  Buffer.from(Uint32Array.from([...text], (character) => character.codePointAt(0)!).buffer);
const hex = (digits: string) => Buffer.from(digits, "hex");

let server: Awaited<ReturnType<typeof serve>>;
let reply: { status: number; headers: Record<string, string>; body: Buffer };

beforeAll(async () => {
  server = await serve((_request, response) => {
    response.writeHead(reply.status, reply.headers);
    // One chunk for each byte, so that every character is split.
    for (const byte of reply.body) response.write(Buffer.of(byte));
    response.end();
  });
});
afterAll(() => server.close());

function receive(body: string | Buffer, type?: string | Record<string, string>, status = 200) {
  const headers = typeof type === "string" ? { "content-type": type } : { ...type };
  reply = { status, headers, body: Buffer.from(body) };
  return new Headgate(server.url).api("orders").GET();
}

describe.each(["application/json", undefined])("JSON with the content type %s", (type) => {
  it.each([
    ["as it is", JSON_TEXT],
    ["with CRLF", `${JSON_TEXT.replaceAll("\n", "\r\n")}\r\n`],
    ["after a byte order mark", `\ufeff${JSON_TEXT}`],
    ["after two byte order marks and a blank line", `\ufeff\n\ufeff${JSON_TEXT}`],
    ["in UTF-16LE", utf16(`\ufeff${JSON_TEXT}`)],
    ["in UTF-16BE", utf16(`\ufeff${JSON_TEXT}`).swap16()],
    ["in UTF-16LE without a mark", utf16(JSON_TEXT)],
    ["in UTF-16BE without a mark", utf16(JSON_TEXT).swap16()],
    ["in UTF-32LE", utf32(`\ufeff${JSON_TEXT}`)],
    ["in UTF-32BE", utf32(`\ufeff${JSON_TEXT}`).swap32()],
    ["after )]}', and a line break", `)]}',\n${JSON_TEXT}`],
    ["after )]}' without its comma", `)]}'\n${JSON_TEXT}`],
    ["after a byte order mark, )]}', and CRLF", `\ufeff)]}',\r\n${JSON_TEXT}`],
  ])("is read %s, in a success and a failure", async (_name, body) => {
    expect((await receive(body, type)).data).toEqual(ORDER);
    expect(((await receive(body, type, 422)).error as HttpError).body).toEqual(ORDER);
  });

  it.each(["", " ", "\r\n", "\ufeff", ")]}',\n"])("is empty when it is %j", async (body) => {
    expect(await receive(body, type)).toMatchObject({ ok: true, data: undefined });
  });
});

it.each<Record<string, string>>([
  { "CONTENT-TYPE": "APPLICATION/JSON;CHARSET=UTF8" },
  { "Content-type": 'application/json ; Charset="utf-8"' },
  { "Content-Type": "text/json" },
  { "Content-Type": "application/hal+json;v=2" },
  { "Content-Type": "" },
])("reads JSON under %j", async (headers) => {
  expect((await receive(JSON_TEXT, headers)).data).toEqual(ORDER);
});

it.each([
  ["GZIP", gzipSync],
  ["deflate", deflateSync],
  ["br", brotliCompressSync],
])("reads JSON compressed with %s", async (coding, compress) => {
  const headers = { "Content-Type": "application/json", "Content-Encoding": coding };
  expect((await receive(compress(JSON_TEXT), headers)).data).toEqual(ORDER);
});

it.each([
  ["ISO-8859-1", "5468e9", "Thé"],
  ["windows-1252", "80209354689294", "€ “Th’”"],
  ["windows-1251", "f7e0e9", "чай"],
  ["KOI8-R", "dec1ca", "чай"],
  ["Shift_JIS", "9283", "茶"],
  ["GB2312", "b2e8", "茶"],
  ["EUC-KR", "c2f7", "차"],
  ["UTF-16BE", "8336", "茶"],
  ["latin-1", "5468e9", "Thé"],
  ["ISO8859_2", "b3", "ł"],
  ["win-1251", "f7e0e9", "чай"],
  ["koi8_u", "a7", "ї"],
  ["cp932", "9283", "茶"],
  ["MS936", "b2e8", "茶"],
  ["windows-949", "c2f7", "차"],
  ["cp950", "aff9", "茶"],
  ["EUC_JP", "c3e3", "茶"],
  ["utf_8", "c3a9", "é"],
  ["cp65001", "c3a9", "é"],
  ["binary", "c3a9", "é"],
])("reads text and JSON in %s", async (charset, digits, text) => {
  expect((await receive(hex(digits), `text/plain; charset=${charset}`)).data).toBe(text);
  const quote = charset === "UTF-16BE" ? "0022" : "22";
  const json = hex(quote + digits + quote);
  expect((await receive(json, `application/json;charset=${charset}`)).data).toBe(text);
});

it.each(["text/csv", "application/csv", "text/csv; charset=windows-1252", undefined])(
  "drops the byte order mark of a table sent as %s, and keeps the rest as it is",
  async (type) => {
    const table = " item;price\r\nThé;1,50\r\n";
    expect((await receive(`\ufeff${table}`, type)).data).toBe(table);
    expect((await receive(utf16(`\ufeff${table}`), type)).data).toBe(table);
  },
);

it.each([
  'application/pdf; name="report-xml.pdf"',
  'multipart/related; type="application/xop+xml"',
  "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
  undefined,
])("keeps the bytes of a file sent as %s", async (type) => {
  const { data } = await receive(hex("25e2ff00"), type);
  expect(Buffer.from(await (data as Blob).arrayBuffer())).toEqual(hex("25e2ff00"));
});

it.each([
  ["Latin-1 that is not declared", hex("5468e9"), "text/csv", /not valid for encoding utf-8/],
  ["an unknown charset", "Tea", "text/csv; charset=tea-8", /"tea-8" encoding is not supported/],
  ["a warning before the JSON", `Warning: x\n${JSON_TEXT}`, "application/json", /not valid JSON/],
])("names the cause for %s", async (_name, body, type, cause) => {
  const { error } = await receive(body, type);
  expect(error).toMatchObject({ kind: "invalid-response", message: expect.stringMatching(cause) });
});

it("keeps the status and text of a failure whose charset is wrong", async () => {
  const { error } = await receive(hex("5468e9"), "text/html; charset=utf-8", 500);
  expect(error).toMatchObject({ kind: "http", status: 500, text: "Th\ufffd" });
});

describe("a body that names its own encoding", () => {
  const xml = (label: string) => `<?xml version="1.0" encoding="${label}"?><a>`;

  it.each([
    ["application/xml", xml("ISO-8859-1"), "e9", "é"],
    ["application/rss+xml", "\n<?xml version='1.0' encoding = 'cp932'?>", "9283", "茶"],
    ["text/xml", xml("ISO-2022-JP"), "1b244243631b2842", "茶"],
    ["text/xml; charset=utf-8", xml("windows-1251"), "f7e0e9", "чай"],
    ["text/xml; charset=none", xml("utf-8"), "c3a9", "é"],
    [undefined, xml("windows-1252"), "80", "€"],
    ["text/html", "<!doctype html><META CHARSET=gb2312>", "b2e8", "茶"],
    [
      "text/html",
      '<meta http-equiv="Content-Type" content="text/html; charset=koi8-r">',
      "dec1ca",
      "чай",
    ],
    ["text/html", '<!-- <meta charset="koi8-r"> --><meta charset="latin1">', "e9", "é"],
    ["text/css", '@charset "iso-8859-15";', "a4", "€"],
  ])("is decoded as %s after %s, in a success and a failure", async (type, start, digits, text) => {
    const body = Buffer.concat([Buffer.from(start), hex(digits)]);
    expect((await receive(body, type)).data).toBe(start + text);
    expect((await receive(body, type, 500)).error).toMatchObject({ text: start + text });
  });

  it.each(["ISO-8859-1", "utf-16", "tea-8"])(
    "stays UTF-8 if it only claims to be %s",
    async (label) => {
      expect((await receive(`${xml(label)}é`, "text/xml")).data).toBe(`${xml(label)}é`);
    },
  );

  it("yields to a content type that fits", async () => {
    const body = Buffer.concat([Buffer.from(xml("latin1")), hex("f7e0e9")]);
    expect((await receive(body, 'text/xml; charset = "cp1251"')).data).toBe(`${xml("latin1")}чай`);
  });

  it("is read in UTF-16 without a mark", async () => {
    expect((await receive(utf16(`${xml("UTF-16")}茶`), "text/xml")).data).toBe(
      `${xml("UTF-16")}茶`,
    );
  });
});

it("leaves )]}', in text, and in the text of an error", async () => {
  const body = ")]}',\n[1]";
  expect((await receive(body, "text/plain")).data).toBe(body);
  expect((await receive(body, "text/plain", 400)).error).toMatchObject({ text: body, body: [1] });
});

it("reads 4 MiB of an error, unless maxResponseBytes says otherwise", async () => {
  const problem = { trace: "a".repeat(6 * 2 ** 20) };
  const site = await serve((_, response) => response.writeHead(500).end(JSON.stringify(problem)));
  const errorOf = async (options = {}) =>
    (await new Headgate(site.url, options).api("orders").GET()).error as HttpError<typeof problem>;
  const [cut, whole] = [await errorOf(), await errorOf({ maxResponseBytes: 2 ** 23 })];
  await site.close();
  expect([cut.status, Math.floor(cut.text.length / 2 ** 20), !!cut.body]).toEqual([500, 4, false]);
  expect(whole.body?.trace.length).toBe(problem.trace.length);
});
