import { chmodSync, chownSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { runInChild } from "../faults/child.mjs";

// Permissions do not stop root, so its scripts run as nobody.
const uid = process.getuid?.() === 0 ? 65534 : undefined;
let folder: string;

function setMode(mode: number) {
  const entries = readdirSync(folder, { withFileTypes: true }).filter((each) => each.isDirectory());
  for (const name of ["", ...entries.map(({ name }) => name)]) chmodSync(join(folder, name), mode);
}

const run = (action: string, answer?: string) =>
  runInChild("../growth/in-child.ts", "runScript", {
    input: { folder, uid, action, answer },
    timeout: 60_000,
  });

describe.skipIf(process.platform === "win32")("a read-only folder", { timeout: 180_000 }, () => {
  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), "headgate-read-only-"));
    if (uid !== undefined) chownSync(folder, uid, uid);
  });
  afterEach(() => {
    setMode(0o700);
    rmSync(folder, { recursive: true });
  });

  test.each(["invalidate", "reset"])("serves nothing as fresh after a lost %s", async (action) => {
    await run("read", "old");
    expect((await run("read", "unused")).data).toBe("old");
    setMode(0o500);
    await run(action);
    expect(await run("read", "new")).toMatchObject({ data: "new", stored: "old" });
  });

  test("is named by an event and a warning, and a limited call waits for maxWait", async () => {
    setMode(0o500);
    expect(await run("limit", "unused")).toEqual({
      error: "refused",
      faults: ["fileBackend EACCES"],
      warnings: [expect.stringContaining("fileBackend cannot be used")],
    });
  });
});
