/** The release's suites that do not run, and why. */
export const leftOut = {
  bench: "Measures speed, and asserts no behaviour.",
  consumers: "Checks installation and bundlers. Today's copy does so for the same tarball.",
  docs: "Checks the text of the old manual.",
  e2e: "Drives the demo apps, which are not in the package.",
  mutation: "Configures mutation testing of the source, and has no tests.",
  package: "Checks how the old source was packed.",
  size: "Measures bundles, and has no tests.",
  surface: "Compares the source's exports with a list, so any addition fails it.",
};

const NO_SOURCE = "It named a source file, where the package has an entry.";

/** Edits that point the release's tests at the package. None touches an assertion. */
export const harness = [
  {
    file: "test/core/progress.test.ts",
    reason: NO_SOURCE,
    from: `entryPoints: ["core/index.ts"]`,
    to: `entryPoints: ["headgate"]`,
  },
  {
    file: "test/plugins/adaptive.test.ts",
    reason: NO_SOURCE,
    from: `"./plugins/index"`,
    to: `"headgate/plugins"`,
  },
  {
    file: "test/plugins/adaptive.test.ts",
    reason: NO_SOURCE,
    from: `"./core/flow/index"`,
    to: `"headgate/flow"`,
  },
  {
    file: "test/adapters/project.ts",
    reason: "The alias to an older React reaches the package only if Vite loads it.",
    from: `environment: "happy-dom",`,
    to: `environment: "happy-dom", server: { deps: { inline: isOlderReact ? ["headgate"] : [] } },`,
  },
  {
    file: "vitest.config.ts",
    reason: "Many tests run in real time, and start processes of their own.",
    from: `testTimeout: 30_000,`,
    to: `testTimeout: 30_000, maxWorkers: 1,`,
  },
];
