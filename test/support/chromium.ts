import { chromium } from "playwright-core";
import { findProgram } from "./programs";

/** Use as `describe.skipIf(!chromiumPath)`. */
export const chromiumPath = findProgram(
  ["chromium", "chromium-browser", "google-chrome"],
  "CHROMIUM_PATH",
  "apt-get install chromium",
);

export function launchChromium() {
  return chromium.launch({
    executablePath: chromiumPath,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
    ],
  });
}
