import { startTimer } from "headgate/kit";
import { adjust, AXES, setStyle, type Adjustment, type Side, type Strip } from "./page-elements";

/** Milliseconds from a change in the page to the next look at it. Changes in between share that. */
const CHECK_DELAY = 100;
/** Pixels of the window that a scrollbar may take. */
const MAX_SCROLLBAR = 24;
/** An element that slides in reaches its place with one of these. */
const MOTION_EVENTS = ["transitionend", "animationend"];

/** Keeps the page clear of the panel. */
export interface PageSpace {
  /** Makes room for `panel`, where it is now. */
  reserve(panel: Element, side: Side): void;
  /** Gives the page its room back. */
  release(): void;
}

function stripOf(panel: Element, side: Side): Strip | undefined {
  const box = panel.getBoundingClientRect();
  const windowSize = side === "bottom" ? innerHeight : innerWidth;
  // A hidden or transformed container keeps the panel from the window's edge.
  if (!box.width || Math.abs(box[side] - windowSize) > MAX_SCROLLBAR) return;
  return { side, start: box[AXES[side].start], end: box[side] };
}

/** How far the content reaches below the root element, as it does if that has a height. */
function overflowOfRoot(): number {
  const { body, documentElement } = document;
  if (!body || body === document.scrollingElement) return 0;
  const isClipped = [body, documentElement].every(
    (node) => getComputedStyle(node).overflowY !== "visible",
  );
  if (isClipped) return 0;
  const contentEnd = body.getBoundingClientRect().top + body.scrollHeight;
  return Math.max(0, Math.round(contentEnd - documentElement.getBoundingClientRect().bottom));
}

/**
 * The page gets a margin on the panel's side, and what a margin cannot move is moved or shrunk one
 * by one. The window stays what scrolls, so routers and scroll listeners work as before.
 */
export function createPageSpace(): PageSpace {
  const adjustments = new Map<Element, Adjustment>();
  const changed = new Set<Node>();
  let strip: Strip | undefined;
  let windowSize = "";
  let margin: { pixels: number; styles: Animation[] } | undefined;
  let observer: MutationObserver | undefined;
  let cancelCheck: (() => void) | undefined;

  function restore(target: Element): void {
    const adjustment = adjustments.get(target);
    adjustment?.move?.cancel();
    adjustment?.shrink?.cancel();
    adjustments.delete(target);
  }

  function adjustTree(top: Element, current: Strip): void {
    for (const target of [top, ...top.querySelectorAll("*")]) {
      // To measure a shrunk element again would lose its scroll position.
      if (!(target instanceof HTMLElement) || adjustments.get(target)?.shrink) continue;
      restore(target);
      const adjustment = adjust(target, current);
      if (adjustment) adjustments.set(target, adjustment);
    }
  }

  function setMargin({ side, start, end }: Strip): void {
    const pixels = end - start + (side === "bottom" ? overflowOfRoot() : 0);
    if (margin?.pixels === pixels) return;
    removeMargin();
    const root = document.documentElement;
    const styles = [
      setStyle(root, AXES[side].margin, `${pixels}px`),
      // So that the focus and `scrollIntoView` stop short of the panel.
      setStyle(root, AXES[side].scrollPadding, `${end - start}px`),
    ];
    margin = { pixels, styles };
  }

  function removeMargin(): void {
    for (const style of margin?.styles ?? []) style.cancel();
    margin = undefined;
  }

  function checkChanges(): void {
    cancelCheck = undefined;
    for (const target of adjustments.keys()) if (!target.isConnected) restore(target);
    for (const node of changed) {
      if (node instanceof Element && node.isConnected) adjustTree(node, strip!);
    }
    changed.clear();
    setMargin(strip!);
  }

  function onChange(nodes: Iterable<Node>): void {
    for (const node of nodes) changed.add(node);
    cancelCheck ??= startTimer(checkChanges, CHECK_DELAY, true);
  }

  function onMotionEnd({ target }: Event): void {
    onChange([target as Node]);
  }

  function watchPage(): void {
    observer = new MutationObserver((records) => {
      for (const { type, target, addedNodes } of records) {
        onChange(type === "attributes" ? [target] : addedNodes);
      }
    });
    observer.observe(document, { subtree: true, childList: true, attributes: true });
    for (const type of MOTION_EVENTS) document.addEventListener(type, onMotionEnd, true);
  }

  function release(): void {
    observer?.disconnect();
    for (const type of MOTION_EVENTS) document.removeEventListener(type, onMotionEnd, true);
    cancelCheck?.();
    cancelCheck = undefined;
    changed.clear();
    for (const target of adjustments.keys()) restore(target);
    removeMargin();
    strip = undefined;
  }

  return {
    release,
    reserve(panel, side) {
      const next = stripOf(panel, side);
      if (!next) {
        if (strip) release();
        return;
      }
      const nextWindowSize = `${innerWidth} ${innerHeight}`;
      const isSame = strip?.side === side && strip.start === next.start && strip.end === next.end;
      if (!isSame || windowSize !== nextWindowSize) {
        const { scrollX, scrollY } = window;
        release();
        strip = next;
        windowSize = nextWindowSize;
        setMargin(next);
        adjustTree(document.documentElement, next);
        setMargin(next);
        watchPage();
        // The page was shorter for a moment, which may have scrolled it.
        if (side === "bottom" && window.scrollY < scrollY) {
          scrollTo({ left: scrollX, top: scrollY, behavior: "instant" });
        }
      } else {
        // Content also grows without a mutation, as when an image loads.
        setMargin(next);
      }
    },
  };
}
