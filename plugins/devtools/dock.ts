import { clamp } from "./clamp";
import { element, type Child } from "./dom";
import { onDrag } from "./drag";
import type { Side } from "./page-elements";

// Sizes are in pixels, and shares are of the window.
const DEFAULT_SIZE = 480;
const DEFAULT_MAX_SHARE = 0.6;
const MAX_SHARE = 0.94;
const MIN_SIZES = { bottom: 160, right: 340 };
const KEY_STEP = 32;
/** A narrower window has no room for the page beside the panel. */
const MIN_WIDTH_FOR_RIGHT = 760;

/** The side of the window that the panel is on, and its size. */
export interface Dock {
  side(): Side;
  /** Whether the window is wide enough for either side. */
  canSwitchSide(): boolean;
  switchSide(): void;
  isExpanded(): boolean;
  /** Switches between the largest size and the one before it. */
  toggleExpanded(): void;
  /** Gives the panel its size, and returns the handle that changes it. */
  draw(): Child;
}

/** Docks the panel in `root`, and calls `onResize` when the pointer or a key has changed its size. */
export function createDock(root: HTMLElement, position: Side, onResize: () => void): Dock {
  const chosenSizes: Partial<Record<Side, number>> = {};
  let isExpanded = false;

  const canSwitchSide = (): boolean => innerWidth >= MIN_WIDTH_FOR_RIGHT;
  const side = (): Side => (canSwitchSide() ? position : "bottom");
  const windowSize = (): number => (side() === "bottom" ? innerHeight : innerWidth);
  const maxSize = (): number => Math.round(windowSize() * MAX_SHARE);
  const fit = (wanted: number): number => Math.round(clamp(wanted, MIN_SIZES[side()], maxSize()));

  function size(): number {
    if (isExpanded) return maxSize();
    return fit(chosenSizes[side()] ?? Math.min(DEFAULT_SIZE, windowSize() * DEFAULT_MAX_SHARE));
  }

  function resize(wanted: number): void {
    isExpanded = false;
    chosenSizes[side()] = fit(wanted);
    onResize();
  }

  function sizeAfter(key: string): number | undefined {
    const [grow, shrink] =
      side() === "bottom" ? ["ArrowUp", "ArrowDown"] : ["ArrowLeft", "ArrowRight"];
    if (key === grow) return size() + KEY_STEP;
    if (key === shrink) return size() - KEY_STEP;
    if (key === "Home") return 0;
    if (key === "End") return Infinity;
  }

  onDrag(root, ".handle", () => {
    const startSize = size();
    return (deltaX, deltaY) => resize(startSize - (side() === "bottom" ? deltaY : deltaX));
  });
  root.addEventListener("keydown", (event) => {
    const wanted = (event.target as Element).matches(".handle") ? sizeAfter(event.key) : undefined;
    if (wanted === undefined) return;
    event.preventDefault();
    resize(wanted);
  });

  return {
    side,
    canSwitchSide,
    isExpanded: () => isExpanded,
    switchSide() {
      position = position === "bottom" ? "right" : "bottom";
      isExpanded = false;
    },
    toggleExpanded() {
      isExpanded = !isExpanded;
    },
    draw() {
      // A Content Security Policy allows this, and would refuse a `style` attribute.
      root.style.setProperty("--size", `${size()}px`);
      return element("div.handle", {
        "data-id": "handle",
        role: "separator",
        tabindex: 0,
        "aria-label": "Resize the panel",
        "aria-orientation": side() === "bottom" ? "horizontal" : "vertical",
        "aria-valuemin": fit(0),
        "aria-valuemax": maxSize(),
        "aria-valuenow": size(),
      });
    },
  };
}
