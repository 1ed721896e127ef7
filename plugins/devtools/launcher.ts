import { clamp } from "./clamp";
import { onDrag } from "./drag";

/** Where the launcher may start, as shares of the distance that it can travel from the top left. */
export const CORNERS = {
  "top-left": [0, 0],
  "top-right": [1, 0],
  "bottom-left": [0, 1],
  "bottom-right": [1, 1],
} as const;

/** Pixels between the launcher and the window's edge. The style sheet has the same. */
const INSET = 16;

const ARROW_STEPS: Record<string, [number, number]> = {
  ArrowLeft: [-0.1, 0],
  ArrowRight: [0.1, 0],
  ArrowUp: [0, -0.1],
  ArrowDown: [0, 0.1],
};

/** Puts the launcher in `corner`, and lets the pointer and the arrow keys move it. */
export function placeLauncher(root: HTMLElement, corner: keyof typeof CORNERS): void {
  // Shares, unlike pixels, keep it in sight when the window shrinks.
  let x = 0;
  let y = 0;

  function moveTo(nextX: number, nextY: number): void {
    x = clamp(nextX, 0, 1);
    y = clamp(nextY, 0, 1);
    root.style.setProperty("--launcher-x", x.toFixed(4));
    root.style.setProperty("--launcher-y", y.toFixed(4));
  }

  onDrag(root, ".launcher", ({ offsetWidth, offsetHeight }) => {
    const [startX, startY] = [x, y];
    const rangeX = Math.max(1, document.documentElement.clientWidth - offsetWidth - 2 * INSET);
    const rangeY = Math.max(1, innerHeight - offsetHeight - 2 * INSET);
    return (deltaX, deltaY) => moveTo(startX + deltaX / rangeX, startY + deltaY / rangeY);
  });
  root.addEventListener("keydown", (event) => {
    const step = ARROW_STEPS[event.key];
    if (!step || !(event.target as Element).matches(".launcher")) return;
    event.preventDefault();
    event.stopPropagation();
    moveTo(x + step[0], y + step[1]);
  });
  const [startX, startY] = CORNERS[corner];
  moveTo(startX, startY);
}
