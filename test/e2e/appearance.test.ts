import { describe, expect, test } from "vitest";
import { chromiumPath } from "../support/chromium";
import { setUpDemo } from "./fixture";
import type { Tab } from "./tab";

/** WCAG's contrast ratio of an element's text. It runs in the page. */
function contrastOf(element: Element) {
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true })!;
  function paint(color: string) {
    canvas.fillStyle = color;
    canvas.fillRect(0, 0, 1, 1);
    const [red, green, blue] = [...canvas.getImageData(0, 0, 1, 1).data].map((byte) =>
      byte <= 10 ? byte / 255 / 12.92 : ((byte / 255 + 0.055) / 1.055) ** 2.4,
    );
    return 0.2126 * red! + 0.7152 * green! + 0.0722 * blue! + 0.05;
  }
  const layers = [];
  for (let each: Element | null = element; each; each = each.parentElement) {
    layers.unshift(getComputedStyle(each).backgroundColor);
  }
  const background = layers.map(paint).at(-1)!;
  const text = paint(getComputedStyle(element).color);
  return Math.max(text / background, background / text);
}

/** The buttons below a contrast of 4.5, at rest or under the pointer, in either color scheme. */
async function unreadableButtons(tab: Tab) {
  const selector = ":is(#app, #panel) :is(button, .button, .segments a):not(.issue + .issue *)";
  const buttons = await tab.page.locator(selector).all();
  expect(buttons.length).toBeGreaterThan(10);
  // Quicker than moving the pointer to each.
  const session = await tab.page.context().newCDPSession(tab.page);
  const { root } = await session.send("DOM.getDocument");
  await session.send("CSS.enable");
  const { nodeIds } = await session.send("DOM.querySelectorAll", { nodeId: root.nodeId, selector });
  const found = [];
  for (const forcedPseudoClasses of [[], ["hover"]]) {
    await Promise.all(
      nodeIds.map((nodeId) =>
        session.send("CSS.forcePseudoState", { nodeId, forcedPseudoClasses }),
      ),
    );
    for (const colorScheme of ["light", "dark"] as const) {
      await tab.page.emulateMedia({ colorScheme });
      const ratios = await Promise.all(buttons.map((button) => button.evaluate(contrastOf)));
      for (const [index, ratio] of ratios.entries()) {
        if (ratio >= 4.5) continue;
        const name = await buttons[index]!.innerText();
        found.push(`${name}, ${colorScheme} ${forcedPseudoClasses}: ${ratio.toFixed(2)}`);
      }
    }
  }
  await session.detach();
  return found;
}

describe.skipIf(!chromiumPath)("the demo's appearance", { timeout: 90_000 }, () => {
  const demo = setUpDemo();

  describe.each(["react", "angular"])("%s", (app) => {
    test("every button is readable, also when pressed and under the pointer", async () => {
      const tab = await demo.open(app);
      tab.expectedStatuses = [422];
      await tab.button("Close “Checkout form is hard").click();
      await tab.button("Discard").waitFor();
      await tab.button("Steady traffic").click();
      const inList = await unreadableButtons(tab);
      await tab.button("Steady traffic").click();

      await tab.link("#240").click();
      await tab.fail("POST", /files/);
      await tab.upload("notes.txt");
      await tab.page.locator("[aria-label=Uploads] [role=alert]").waitFor();
      expect([...inList, ...(await unreadableButtons(tab))]).toEqual([]);
    });

    test("titles have room beside the devtools, docked on the right", async () => {
      const tab = await demo.open(app);
      await tab.page.setViewportSize({ width: 1280, height: 720 });
      await tab.page.locator("headgate-devtools .launcher").click();
      await tab.page.getByRole("button", { name: "Dock right" }).click();
      const title = await tab.page.locator(".issue .title").first().boundingBox();
      expect(title!.width).toBeGreaterThan(120);
    });

    test("shrinking the devtools does not drag the link that it uncovers", async () => {
      const { page } = await demo.open(app);
      await page.setViewportSize({ width: 1280, height: 720 });
      await page.locator(".issue .title").first().waitFor();
      await page.locator("headgate-devtools .launcher").click();
      const handle = page.locator("headgate-devtools .handle");
      await handle.hover();
      const { y, height } = (await handle.boundingBox())!;
      await page.mouse.move(200, y + height / 2);
      await page.mouse.down();
      await page.mouse.move(200, y + height / 2 + 66, { steps: 4 });
      await page.mouse.up();
      expect((await handle.boundingBox())!.y - y).toBeCloseTo(66, 0);
    });

    test("a failed upload shows its whole name, at 390 px and beside the panel", async () => {
      const tab = await demo.open(app, "issues/240");
      await tab.fail("POST", /files/, "Not sent: the server needs a moment to recover.");
      const name = "Screenshot_of_the_date_picker_after_saving_2.png";
      await tab.upload(name);
      await tab.button("Retry").waitFor();
      for (const width of [390, 900]) {
        await tab.page.setViewportSize({ width, height: 800 });
        const row = tab.page.locator("[aria-label=Uploads] li", { hasText: name });
        const cutOff = await row.evaluate((row) =>
          [row, ...row.children, document.documentElement]
            .filter((part) => part.scrollWidth > part.clientWidth)
            .map((part) => part.className || part.tagName),
        );
        expect(cutOff).toEqual([]);
        expect((await row.getByText(name).boundingBox())!.width).toBeGreaterThan(150);
      }
    });
  });
});
