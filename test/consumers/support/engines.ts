import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { mkdtemp, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { inject } from "vitest";
import { chromiumPath, launchChromium } from "../../support/chromium";
import { findProgram } from "../../support/programs";
import { environment } from "./project";

export interface RunningBrowser {
  /** Rejects, with all that it printed, if the browser exits by itself. */
  crashed?: Promise<never>;
  close(): Promise<void>;
}

const firefox = findProgram(
  ["firefox-esr", "firefox"],
  "FIREFOX_PATH",
  "apt-get install firefox-esr",
);
const xvfb = findProgram(["Xvfb"], "XVFB_PATH", "apt-get install xvfb");
const miniBrowser = findProgram(
  ["webkit2gtk-4.1/MiniBrowser", "webkit2gtk-4.0/MiniBrowser"],
  "MINIBROWSER_PATH",
  "apt-get install webkit2gtk-driver",
  process.platform === "linux" ? readdirSync("/usr/lib").map((name) => join("/usr/lib", name)) : [],
);

/** Starts a program with a home of its own. `close` ends its whole process group. */
function start(program: string, args: string[], home: string, variables = {}) {
  const inherited = Object.entries(environment).filter(([name]) => !/^XDG_|_proxy$/i.test(name));
  const env = { ...Object.fromEntries(inherited), HOME: home, ...variables };
  const child = spawn(program, args, { env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  const exited = once(child, "exit");
  const crashed = exited.then(() => Promise.reject(new Error(`${program} exited:\n${output}`)));
  crashed.catch(() => {});
  function kill() {
    try {
      process.kill(-child.pid!, "SIGTERM");
    } catch {
      // It has already gone.
    }
  }
  process.once("exit", kill);
  async function close() {
    process.off("exit", kill);
    kill();
    await exited;
  }
  return { stdout: child.stdout, crashed, close };
}

const createHome = () => mkdtemp(join(inject("scratch"), "home-"));

const firefoxPreferences = ({ hostname, port }: URL) => ({
  // Whatever the settings below leave on goes to the test's own server, which forwards nothing.
  "network.proxy.type": 1,
  "network.proxy.http": hostname,
  "network.proxy.http_port": Number(port),
  "network.proxy.ssl": hostname,
  "network.proxy.ssl_port": Number(port),
  "network.proxy.failover_direct": false,
  "network.proxy.allow_bypass": false,
  "network.trr.mode": 5,
  "network.dns.disablePrefetch": true,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "app.normandy.enabled": false,
  "browser.aboutwelcome.enabled": false,
  "browser.newtabpage.enabled": false,
  "browser.region.network.url": "",
  "browser.safebrowsing.malware.enabled": false,
  "browser.safebrowsing.phishing.enabled": false,
  "browser.shell.checkDefaultBrowser": false,
  "browser.startup.homepage_override.mstone": "ignore",
  "datareporting.healthreport.uploadEnabled": false,
  "datareporting.policy.dataSubmissionEnabled": false,
  "dom.push.connection.enabled": false,
  "extensions.getAddons.cache.enabled": false,
  "extensions.update.enabled": false,
  "media.gmp-manager.updateEnabled": false,
  "toolkit.telemetry.enabled": false,
  // The first tab opens the second, and must not slow down behind it.
  "dom.disable_open_during_load": false,
  "dom.min_background_timeout_value": 4,
  "dom.timeout.enable_budget_timer_throttling": false,
});

async function openFirefox(url: string): Promise<RunningBrowser> {
  const home = await createHome();
  const lines = Object.entries(firefoxPreferences(new URL(url))).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`,
  );
  await writeFile(join(home, "user.js"), lines.join(""));
  const args = ["--headless", "--no-remote", "--profile", home, url];
  return start(firefox!, args, home, { MOZ_CRASHREPORTER_DISABLE: "1" });
}

async function openWebKit(url: string): Promise<RunningBrowser> {
  const home = await createHome();
  // It picks a free display, and prints its number.
  const display = start(xvfb!, ["-displayfd", "1", "-nolisten", "tcp"], home);
  const [number] = await Promise.race([once(display.stdout, "data"), display.crashed]);
  const { origin, hostname } = new URL(url);
  const args = [`--proxy=${origin}`, `--ignore-host=${hostname}`];
  const browser = start(
    miniBrowser!,
    [...args, "--javascript-can-open-windows-automatically=true", url],
    home,
    { DISPLAY: `:${parseInt(number)}`, NO_AT_BRIDGE: "1", WEBKIT_DISABLE_COMPOSITING_MODE: "1" },
  );
  return { crashed: browser.crashed, close: () => browser.close().finally(display.close) };
}

async function openChromium(url: string): Promise<RunningBrowser> {
  const browser = await launchChromium();
  const page = await (await browser.newContext()).newPage();
  await page.goto(url, { waitUntil: "commit", timeout: 0 });
  return { close: () => browser.close() };
}

/** Each opens a URL in a fresh profile. No driver is needed, since the page asks for its work. */
export const engines = [
  { name: "Chromium", isMissing: !chromiumPath, open: openChromium },
  { name: "Firefox", isMissing: !firefox, open: openFirefox },
  { name: "WebKitGTK", isMissing: !miniBrowser || !xvfb, open: openWebKit },
];
