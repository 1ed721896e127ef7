/** A side of the window that the panel can be docked to. */
export type Side = "bottom" | "right";

/** For each side, the names that rectangles and styles have along its axis. */
export const AXES = {
  bottom: {
    start: "top",
    size: "height",
    max: "maxHeight",
    margin: "marginBottom",
    scrollPadding: "scrollPaddingBottom",
  },
  right: {
    start: "left",
    size: "width",
    max: "maxWidth",
    margin: "marginRight",
    scrollPadding: "scrollPaddingRight",
  },
} as const;

/** The strip of the window that the panel takes, from `start` to the window's edge at `end`. */
export interface Strip {
  side: Side;
  start: number;
  end: number;
}

/**
 * Sets a style until it is cancelled. An animation, unlike an inline style, can add to the page's own
 * value, and changes no attribute that a framework could overwrite or fail to hydrate.
 */
export function setStyle(
  target: Element,
  property: string,
  value: string,
  composite: CompositeOperation = "add",
): Animation {
  const animation = target.animate({ [property]: [value, value] }, { fill: "forwards", composite });
  animation.persist();
  return animation;
}

/** Makes `target` shorter by `pixels` along the strip's axis. */
function shrink(target: Element, { side }: Strip, pixels: number): Animation {
  const { size, max } = AXES[side];
  const current = parseFloat(getComputedStyle(target)[size]);
  return setStyle(target, max, `${Math.max(0, current - pixels)}px`, "replace");
}

/** How an element is kept out of the strip. */
export interface Adjustment {
  move?: Animation;
  shrink?: Animation;
}

/** For an element that is placed against the window, and so ignores the page's margin. */
function adjustFixed(target: Element, strip: Strip): Adjustment | undefined {
  const { side } = strip;
  const { start, size, margin } = AXES[side];
  const before = target.getBoundingClientRect();
  const overlap = before[side] - strip.start;
  if (overlap <= 0 || before[start] >= strip.end) return;

  // A margin moves only what is anchored to that side.
  const move = setStyle(target, margin, `${strip.end - strip.start}px`);
  const after = target.getBoundingClientRect();
  if (after[side] < before[side]) {
    const isPushedOut = after[start] < 0 && before[start] >= 0;
    return { move, shrink: isPushedOut ? shrink(target, strip, -after[start]) : undefined };
  }
  move.cancel();
  const isStretched = before[side] >= strip.end - 1 || before[size] > strip.start;
  if (isStretched && before[start] < strip.start) return { shrink: shrink(target, strip, overlap) };
  const offset = side === "bottom" ? `0 ${-overlap}px` : `${-overlap}px`;
  return { move: setStyle(target, "translate", offset) };
}

/** For a sticky element, when the panel is at the bottom. */
function adjustSticky(target: HTMLElement, strip: Strip): Adjustment | undefined {
  const { top, bottom, overflowY } = getComputedStyle(target);
  // Inside an element that scrolls, it sticks to that and not to the window.
  for (let parent = target.parentElement; parent; parent = parent.parentElement) {
    if (parent === document.body) break;
    if (/auto|scroll|hidden/.test(getComputedStyle(parent).overflowY)) return;
  }
  if (bottom !== "auto")
    return { move: setStyle(target, "bottom", `${strip.end - strip.start}px`) };
  const overlap = parseFloat(top) + target.offsetHeight - strip.start;
  if (overlap > 0 && overflowY !== "visible") return { shrink: shrink(target, strip, overlap) };
}

/** Whether its size is set. One that its content or its parent sizes must stay able to grow. */
function hasOwnSize(target: HTMLElement, { side }: Strip): boolean {
  const { position, overflow } = getComputedStyle(target);
  if (position === "absolute") return true;
  // Only `computedStyleMap` tells `auto` from a length, and Firefox lacks it.
  if (!target.computedStyleMap) return overflow !== "visible";
  return String(target.computedStyleMap().get(AXES[side].size)) !== "auto";
}

/** For an element of the window's own size, as one of `100vh` is. */
function adjustFullSize(target: HTMLElement, strip: Strip): Adjustment | undefined {
  const isBottom = strip.side === "bottom";
  const size = isBottom ? target.offsetHeight : target.offsetWidth;
  if (size < strip.end - 1 || size > (isBottom ? innerHeight : innerWidth)) return;
  if (!hasOwnSize(target, strip)) return;
  return { shrink: shrink(target, strip, size - strip.start) };
}

/** Moves or shrinks `target` if the page's margin cannot keep it out of the strip. */
export function adjust(target: HTMLElement, strip: Strip): Adjustment | undefined {
  const { position } = getComputedStyle(target);
  const isBottom = strip.side === "bottom";
  if (position === "sticky" && isBottom) return adjustSticky(target, strip);
  const isFixed = position === "fixed" || (position === "absolute" && !isBottom);
  if (!isFixed || (target.offsetParent ?? document.body) !== document.body) {
    return adjustFullSize(target, strip);
  }
  // A modal dialog is above the panel.
  return target.matches(":modal") ? undefined : adjustFixed(target, strip);
}
