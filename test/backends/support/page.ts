// The script of the page that the browser tests open.
import { browserBackend, webStorageBackend } from "headgate/backends";
import { createLimiter } from "headgate/flow";
import { rules, runCase } from "./contract";

const parts = {
  browserBackend,
  webStorageBackend,
  createLimiter,
  rules,
  runCase,
  backend: browserBackend(),
  heard: [] as string[],
};

declare global {
  const tab: typeof parts;
}

Object.assign(globalThis, { tab: parts });
