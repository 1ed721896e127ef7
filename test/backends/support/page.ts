// The script of the page that the browser tests open.
import { browserBackend, webStorageBackend } from "headgate/backends";
import { createLimiter, memoize, throttle } from "headgate/flow";
import { createScheduler } from "headgate/schedule";
import { rules, runCase } from "./contract";

const parts = {
  browserBackend,
  webStorageBackend,
  createLimiter,
  createScheduler,
  memoize,
  throttle,
  rules,
  runCase,
  backend: browserBackend(),
  heard: [] as string[],
};

declare global {
  const tab: typeof parts;
}

Object.assign(globalThis, { tab: parts });
