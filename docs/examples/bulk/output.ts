import { appendFileSync, mkdirSync, readFileSync, truncateSync } from "node:fs";
import { dirname } from "node:path";

/** Every line begins so, which tells a half-written line from another program's file. */
const LINE_START = '{"id":';

/** One record of the export. Its other fields are saved as they come. */
export interface Order {
  id: number;
}

/** A file with one JSON record on each line. It is also the only record of the progress. */
export interface Output {
  /** The ids of the records in the file. */
  readonly ids: ReadonlySet<number>;
  append(order: Order): void;
}

function idOf(line: string): number | undefined {
  try {
    const { id } = JSON.parse(line);
    return typeof id === "number" ? id : undefined;
  } catch {
    return undefined;
  }
}

/** Reads the ids in the file, and cuts off a last line that a kill left unfinished. */
function recover(path: string): Set<number> {
  const bytes = readFileSync(path, { flag: "a+" });
  const lines = bytes.toString().split("\n");
  const unfinished = lines.pop()!;
  const badLine = (index: number): Error =>
    new Error(`Line ${index + 1} of ${path} is not an order. Mend it, or choose another --out.`);
  const ids = new Set<number>();
  for (const [index, line] of lines.entries()) {
    const id = idOf(line);
    if (id === undefined) throw badLine(index);
    ids.add(id);
  }
  if (!LINE_START.startsWith(unfinished.slice(0, LINE_START.length))) throw badLine(lines.length);
  // Counted in bytes, since the cut may have split a character.
  if (unfinished) truncateSync(path, bytes.lastIndexOf("\n") + 1);
  return ids;
}

/**
 * Opens or creates the file.
 * @throws If it holds anything but orders. It is then left as it is.
 */
export function openOutput(path: string): Output {
  mkdirSync(dirname(path), { recursive: true });
  const ids = recover(path);
  return {
    ids,
    append({ id, ...fields }) {
      // Synchronous, so that lines never interleave and only the last can be unfinished.
      appendFileSync(path, `{"id":${id}${restOfLine(fields)}\n`);
      ids.add(id);
    },
  };
}

/** Written apart from the id, because an object lists keys such as "2024" before any other. */
function restOfLine(fields: object): string {
  const json = JSON.stringify(fields);
  return json === "{}" ? "}" : `,${json.slice(1)}`;
}
