import { execFile } from "node:child_process";
import { cp, mkdtemp } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { inject } from "vitest";
import { root } from "../../support/vite";

declare module "vitest" {
  interface ProvidedContext {
    /** A folder outside the repository, removed when the run ends. */
    scratch: string;
    tarball: string;
  }
}

// A consumer must not find this repository's tools, nor believe that it runs under a test runner.
const inherited = /^(VITEST.*|TEST|NODE_ENV|NODE_PATH|npm_(?!config_).*|npm_config_local_prefix)$/;
export const environment = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name))),
  PATH: process.env.PATH?.split(delimiter)
    .filter((folder) => !folder.startsWith(root))
    .join(delimiter),
  NO_COLOR: "1",
  DO_NOT_TRACK: "1",
  NEXT_TELEMETRY_DISABLED: "1",
  NUXT_TELEMETRY_DISABLED: "1",
  NG_CLI_ANALYTICS: "false",
  DENO_NO_UPDATE_CHECK: "1",
  npm_config_audit: "false",
  npm_config_fund: "false",
  npm_config_update_notifier: "false",
  npm_config_prefer_offline: "true",
};

/** The client of the apps, with every plugin. */
export const clientFiles = ["api.ts", "plugins.ts", "client.ts"];

export type Project = Awaited<ReturnType<typeof createFolder>>;

/** A new folder outside the repository, which holds these files and folders of `projects`. */
export async function createFolder(...templates: string[]) {
  const folder = await mkdtemp(join(inject("scratch"), "project-"));
  for (const template of templates) {
    const target = template.includes(".") ? join(folder, template) : folder;
    await cp(join(root, "test/consumers/projects", template), target, { recursive: true });
  }

  /** Resolves to all that the program printed, and rejects with it unless the program exits with 0. */
  const run = (program: string, args: string[], variables = {}) =>
    new Promise<string>((resolve, reject) => {
      const options = { cwd: folder, env: { ...environment, ...variables }, timeout: 840_000 };
      execFile(program, args, options, (error, stdout, stderr) => {
        if (error) reject(new Error(`${error.message}\n${stdout}`));
        else resolve((stdout + stderr).trim());
      });
    });
  return { folder, run };
}

/** As `createFolder`, with the locked dependencies and the tarball installed. */
export async function install(...templates: string[]) {
  const project = await createFolder(...templates);
  await project.run("npm", ["ci"]);
  await project.run("npm", ["install", inject("tarball")]);
  return project;
}
