import { join } from "node:path";
import { expect } from "vitest";
import { findProgram } from "../../support/programs";
import { createFolder } from "./project";

/** Node of a major version: the one that `NODE<major>` names, the running one, or conda-forge's. */
export function findNode(major: number) {
  const variable = `NODE${major}`;
  const isCurrent = process.versions.node.startsWith(`${major}.`);
  const given = process.env[variable] || (isCurrent ? process.execPath : undefined);
  const purpose = `it fetches Node ${major}, unless ${variable} names one`;
  const micromamba = given ? undefined : findProgram(["micromamba"], "MICROMAMBA_PATH", purpose);

  return {
    missing: !given && !micromamba,
    /** Resolves to the binary's path. */
    async install() {
      const { folder, run } = await createFolder();
      const prefix = join(folder, "node");
      const source = ["--override-channels", "-c", "conda-forge", `nodejs=${major}`];
      if (!given) await run(micromamba!, ["create", "-y", "-p", prefix, ...source]);
      const node = given ?? join(prefix, "bin/node");
      expect(await run(node, ["--version"])).toMatch(new RegExp(`^v${major}\\.`));
      return node;
    },
  };
}
