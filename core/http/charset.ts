const CHARSET_PARAMETER = /charset\s*=\s*["']?([\w:.-]+)/i;
/** An XML declaration, a CSS `@charset` rule, or either form of HTML's `meta`. */
const DECLARATION =
  /(?:^\s*<\?xml[^>]*?encoding\s*=|^@charset|<meta\s[^>]*?charset\s*=)\s*["']?([\w:.-]+)/i;
/** How far into a body its declaration is looked for. */
const DECLARATION_BYTES = 4096;
/** Names from Windows, Java, Python and databases that the Encoding Standard lacks. */
const ALIASES: Record<string, string> = {
  932: "shift_jis",
  936: "gbk",
  949: "euc-kr",
  950: "big5",
  65001: "utf-8",
  binary: "utf-8",
  macroman: "macintosh",
  shiftjis: "shift_jis",
};

/** The charset that the first bytes show: by a byte order mark, or by the zeros of UTF-16. */
function charsetOfStart([first, second, third, fourth]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return "utf-8";
  if (first === 0xff && second === 0xfe) {
    return third === 0 && fourth === 0 ? "utf-32le" : "utf-16le";
  }
  if (first === 0xfe && second === 0xff) return "utf-16be";
  if (first === 0 && second === 0 && third === 0xfe && fourth === 0xff) return "utf-32be";
  const opensDocument = (byte = 0): boolean => "<{[".includes(String.fromCharCode(byte));
  if (second === 0 && fourth === 0 && third && opensDocument(first)) return "utf-16le";
  if (first === 0 && third === 0 && fourth && opensDocument(second)) return "utf-16be";
}

/** The charset that a body names in its own text. */
function declaredCharset(bytes: Uint8Array): string | undefined {
  const start = String.fromCharCode(...bytes.subarray(0, DECLARATION_BYTES));
  const label = DECLARATION.exec(start.replace(/<!--[^]*?-->/g, ""))?.[1];
  // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
  return label && !/^utf.?(16|32)/i.test(label) ? label : undefined;
}

/** The Encoding Standard's name for a label such as `cp932`, `latin-1` or `ISO8859_2`. */
function standardLabel(label: string): string {
  const name = label
    .toLowerCase()
    .replace(/[^a-z\d]/g, "")
    .replace(/^(?:cp|ms|win|windows)(?=\d+$)/, "");
  if (Object.hasOwn(ALIASES, name)) return ALIASES[name]!;
  if (name.startsWith("utf8")) return "utf-8";
  return name.replace(/^\d+$/, "windows-$&").replace(/^(utf|euc|koi8|iso8859)/, "$1-");
}

function createDecoder(label: string): TextDecoder {
  const create = (name: string): TextDecoder => new TextDecoder(name, { fatal: true });
  try {
    return create(label);
  } catch (unknownLabel) {
    try {
      return create(standardLabel(label));
    } catch {
      throw unknownLabel;
    }
  }
}

/** `TextDecoder` has no UTF-32. The first four bytes are the byte order mark. */
function decodeUtf32(bytes: Uint8Array, isLittleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const characters: string[] = [];
  for (let offset = 4; offset < bytes.length; offset += 4) {
    characters.push(String.fromCodePoint(view.getUint32(offset, isLittleEndian)));
  }
  return characters.join("");
}

let utf8Decoder: TextDecoder | undefined;

function decodeAs(bytes: Uint8Array, label: string): string {
  if (/^utf-?8/i.test(label)) {
    utf8Decoder ??= createDecoder("utf-8");
    return utf8Decoder.decode(bytes);
  }
  // Unless it streams, Node 20 decodes windows-1252 as Latin-1 and loses the euro sign.
  const decoder = createDecoder(label);
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/**
 * Text in the charset of its first bytes, or else of its content type, or else UTF-8. Where that
 * fails, the body's own declaration counts. It comes last because it outlives a conversion to UTF-8.
 * @throws If the charset is unknown, or the bytes are not valid in it.
 */
export function decodeText(bytes: Uint8Array, contentType: string): string {
  const shown = charsetOfStart(bytes);
  if (shown?.startsWith("utf-32")) return decodeUtf32(bytes, shown === "utf-32le");
  if (shown) return decodeAs(bytes, shown);
  const labelled = CHARSET_PARAMETER.exec(contentType)?.[1];
  let text: string;
  try {
    text = decodeAs(bytes, labelled ?? "utf-8");
  } catch (cause) {
    const declared = declaredCharset(bytes);
    if (!declared) throw cause;
    return decodeAs(bytes, declared);
  }
  // ISO-2022-JP is ASCII with escapes, and so is valid as UTF-8 too.
  const declared = !labelled && text.includes("\x1b$") && declaredCharset(bytes);
  return declared ? decodeAs(bytes, declared) : text;
}
