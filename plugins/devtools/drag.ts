/** Pixels that a pointer may move and still make a click. */
const CLICK_TOLERANCE = 4;

/** Follows a drag. It gets the pixels moved since the press. */
type DragListener = (deltaX: number, deltaY: number) => void;

/** Calls `onStart` when a mouse, pen or finger presses an element of `root` that matches `selector`. */
export function onDrag(
  root: HTMLElement,
  selector: string,
  onStart: (target: HTMLElement) => DragListener,
): void {
  let press: { event: PointerEvent; onMove: DragListener } | undefined;
  let hasMoved = false;

  root.addEventListener("pointerdown", (event) => {
    if (!event.isPrimary) return;
    const target = (event.target as Element).closest<HTMLElement>(selector);
    hasMoved = false;
    if (!target || event.button !== 0) return;
    target.setPointerCapture(event.pointerId);
    press = { event, onMove: onStart(target) };
  });
  root.addEventListener("pointermove", ({ pointerId, clientX, clientY }) => {
    if (press?.event.pointerId !== pointerId) return;
    const deltaX = clientX - press.event.clientX;
    const deltaY = clientY - press.event.clientY;
    hasMoved ||= Math.hypot(deltaX, deltaY) > CLICK_TOLERANCE;
    if (hasMoved) press.onMove(deltaX, deltaY);
  });
  // A shrinking panel uncovers the page under the press, and the browser would drag a link there.
  root.addEventListener("mousedown", (event) => {
    if (!press) return;
    event.preventDefault();
    (event.target as Element).closest<HTMLElement>(selector)?.focus();
  });
  for (const type of ["pointerup", "pointercancel"]) {
    root.addEventListener(type, () => (press = undefined));
  }
  root.addEventListener(
    "click",
    (event) => {
      // The browser ends a drag with a click. One from the keyboard has no `detail`.
      if (hasMoved && event.detail > 0) event.stopPropagation();
    },
    { capture: true },
  );
}
