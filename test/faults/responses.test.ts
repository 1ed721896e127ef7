import { Headgate, type HttpError } from "headgate";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { serve } from "../support/loopback";

const ORDER = { item: "Thé 緑茶 чай شاي चाय 🍵", note: "a\r\nb" };
const JSON_TEXT = JSON.stringify(ORDER, null, 2);
const utf16 = (text: string) => Buffer.from(text, "utf16le");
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
  ])("is read %s, in a success and a failure", async (_name, body) => {
    expect((await receive(body, type)).data).toEqual(ORDER);
    expect(((await receive(body, type, 422)).error as HttpError).body).toEqual(ORDER);
  });

  it.each(["", " ", "\r\n", "\ufeff"])("is empty when it is %j", async (body) => {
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
