import type { DevtoolsOptions } from "headgate/devtools";
import type { Page } from "playwright-core";
import { describe, expect, it } from "vitest";
import { chromiumPath } from "../support/chromium";
import { DESKTOP, eventually, PHONE, usePage } from "./browser";

const CORNER = "button { position: absolute; right: 0; bottom: 0 }";
/** Style sheets for a page that has one button, in a `div`. */
const LAYOUTS: Record<string, string> = {
  "a long page": `div { position: relative; height: 2000px } ${CORNER}`,
  "a long page in a root of 100%": `html, body { height: 100% } div { position: relative; height: 2000px } ${CORNER}`,
  "a page of the window's size": `html, body { overflow: hidden } div { position: relative; width: 100vw; height: 100vh } ${CORNER}`,
  "a fixed button": "button { position: fixed; right: 8px; bottom: 8px }",
  "a fixed button placed from the top left": "button { position: fixed; left: 90%; top: 80% }",
  "a fixed bar": `div { position: fixed; left: 0; bottom: 0; width: 100%; height: 50px } ${CORNER}`,
  "a fixed drawer": `div { position: fixed; right: 0; top: 50px; width: 200px; height: calc(100vh - 50px) } ${CORNER}`,
  "a sticky footer": `body::before { content: ""; display: block; height: 2000px } div { position: sticky; bottom: 0; height: 50px } ${CORNER}`,
  "a sticky sidebar": `body { height: 3000px } div { position: sticky; top: 0; height: 100vh; overflow: auto } ${CORNER}`,
};

describe.skipIf(!chromiumPath)("the place of the devtools", { timeout: 60_000 }, () => {
  let page: Page;
  usePage((opened) => (page = opened));

  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const boxOf = async (selector: string) => (await page.locator(selector).boundingBox())!;
  const mount = (options: DevtoolsOptions = {}) =>
    page.evaluate((options) => {
      globalThis.client = headgate.createClient();
      globalThis.unmount = headgate.mountDevtools(client, options);
    }, options);

  async function press(...keys: string[]) {
    for (const key of keys) await page.keyboard.press(key);
  }

  async function drag(selector: string, deltaX: number, deltaY: number) {
    const { x, y, width, height } = await boxOf(selector);
    await page.mouse.move(x + width / 2, y + height / 2);
    await page.mouse.down();
    await page.mouse.move(x + width / 2 + deltaX, y + height / 2 + deltaY, { steps: 2 });
    await page.mouse.up();
  }

  const addControl = (css: string) =>
    page.evaluate((css) => {
      const sheet = new CSSStyleSheet();
      sheet.replaceSync(`body { margin: 0 } ${css}`);
      document.adoptedStyleSheets = [sheet];
      const control = Object.assign(document.createElement("button"), { id: "save" });
      control.append("Save");
      document.body.appendChild(document.createElement("div")).append(control);
    }, css);

  /** Whether a click would reach the page's button, once the window is scrolled as a user could. */
  const isReachable = (scrolls = false) =>
    page.evaluate((scrolls) => {
      scrollTo(0, scrolls ? 1e6 : 0);
      const control = document.querySelector("#save")!;
      const { right, bottom } = control.getBoundingClientRect();
      return document.elementFromPoint(right - 4, bottom - 4) === control;
    }, scrolls);

  const pageState = () =>
    page.evaluate(() => {
      scrollTo(0, 0);
      const { scrollHeight, attributes } = document.documentElement;
      const control = document.querySelector("#save")!;
      const boxes = [document.body, control].map((node) => node.getBoundingClientRect().toJSON());
      return [scrollHeight, attributes.length, boxes, control.parentElement!.outerHTML];
    });

  it.each(Object.keys(LAYOUTS))("makes room in %s, and gives it back", async (name) => {
    const scrolls = name.startsWith("a long page");
    await addControl(LAYOUTS[name]!);
    const before = await pageState();
    await mount({ open: true });
    expect(await isReachable(scrolls)).toBe(true);
    await page.getByRole("separator").press("ArrowUp");
    expect(await isReachable(scrolls)).toBe(true);
    await button("Dock right").press("Enter");
    expect(await isReachable(scrolls)).toBe(true);
    await press("Escape");
    expect(await pageState()).toEqual(before);
  });

  it("follows a control that comes later and a window that shrinks, until it is unmounted", async () => {
    await mount({ open: true, position: "right" });
    await addControl(LAYOUTS["a fixed button"]!);
    await eventually(isReachable).toBe(true);
    await page.setViewportSize(PHONE);
    await eventually(() => boxOf(".panel")).toEqual({ x: 0, y: 320, width: 390, height: 480 });
    expect(await isReachable()).toBe(true);
    expect(await button("Dock right").count()).toBe(0);
    await page.evaluate(() => unmount());
    const { y, height } = await boxOf("#save");
    expect(y + height).toBe(PHONE.height - 8);
    expect(await page.evaluate(() => document.getAnimations().length)).toBe(0);
  });

  it("lets an element that only fills the window grow with its content", async () => {
    await addControl("body { display: grid; min-height: 100vh }");
    await mount({ open: true });
    await page.locator("#save").evaluate((control) => (control.style.height = "2000px"));
    expect((await boxOf("body > div")).height).toBe(2000);
  });

  it("keeps the focus clear of the panel, and the page's scroll position through a resize", async () => {
    await addControl("div { padding: 600px 0 }");
    await mount({ open: true });
    await page.locator("#save").focus();
    expect((await boxOf("#save")).y).toBeLessThan((await boxOf(".panel")).y);
    const end = await page.evaluate(() => (scrollTo(0, 1e6), scrollY));
    await page.getByRole("separator").press("ArrowUp");
    expect(await page.evaluate(() => scrollY)).toBe(end);
  });

  it("is resized by pointer and keyboard, on either side and within limits", async () => {
    await mount({ open: true });
    await drag(".handle", 0, 100);
    expect(await boxOf(".panel")).toEqual({ x: 0, y: 380, width: 1200, height: 320 });
    await page.getByRole("separator").press("ArrowDown");
    expect(await page.getByRole("separator").getAttribute("aria-valuenow")).toBe("288");
    await press("Home", "ArrowDown");
    expect((await boxOf(".panel")).height).toBe(160);
    await button("Expand").click();
    expect((await boxOf(".panel")).height).toBe(658);
    await button("Shrink").click();
    expect((await boxOf(".panel")).height).toBe(160);

    await button("Dock right").click();
    await drag(".handle", -120, 0);
    await page.getByRole("separator").press("ArrowLeft");
    expect(await boxOf(".panel")).toEqual({ x: 568, y: 0, width: 632, height: 700 });
    await press("End", "ArrowLeft");
    expect((await boxOf(".panel")).width).toBe(1128);
  });

  it("has a launcher that pointer and keyboard move, and that stays in sight", async () => {
    await mount({ buttonPosition: "top-left" });
    expect(await boxOf(".launcher")).toMatchObject({ x: 16, y: 16 });
    await drag(".launcher", 900, 300);
    const dragged = await boxOf(".launcher");
    expect(Math.hypot(dragged.x - 916, dragged.y - 316)).toBeLessThan(2);
    await page.locator(".launcher").press("ArrowUp");
    const moved = await boxOf(".launcher");
    expect(moved.y).toBeLessThan(dragged.y - 50);
    await press("Enter", "Escape");
    expect(await boxOf(".launcher")).toEqual(moved);
    await page.setViewportSize(PHONE);
    const { x, width } = await boxOf(".launcher");
    expect(x + width).toBeLessThan(PHONE.width);
    await page.locator(".launcher").tap();
    await page.locator(".panel").waitFor();
  });

  it("is resized by a finger", async () => {
    await page.setViewportSize(PHONE);
    await mount({ open: true });
    const session = await page.context().newCDPSession(page);
    const touch = (type: "touchStart" | "touchMove" | "touchEnd", y?: number) =>
      session.send("Input.dispatchTouchEvent", { type, touchPoints: y ? [{ x: 195, y }] : [] });
    await touch("touchStart", 330);
    await touch("touchMove", 430);
    await touch("touchEnd");
    await eventually(async () => (await boxOf(".panel")).height).toBe(380);
  });

  it.each([PHONE, DESKTOP])("shows whole paths in a window of $width px", async (viewport) => {
    await page.setViewportSize(viewport);
    await mount({ open: true });
    await page.evaluate(async () => {
      const route = "organizations/acme/projects/website/milestones/first-release/issues";
      for (const page of [1, 2]) await client.api(route).GET({ query: { status: "open", page } });
      await client.api("organizations/acme/projects/website/milestones/first-release/down").GET();
    });
    for (const view of ["Entries", "Timeline", "Flow"]) {
      await page.getByRole("tab", { name: view }).click();
      if (view !== "Flow") await page.locator(".row", { hasText: "page=2" }).click();
      const cutOff = await page
        .locator(".panel, .list, .details, .cards, .row .target, .group")
        .evaluateAll((nodes) =>
          nodes.filter((node) => node.scrollWidth > node.clientWidth).map((node) => node.className),
        );
      expect(cutOff).toEqual([]);
    }
  });
});
