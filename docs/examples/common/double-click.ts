/**
 * Makes a double click on one of the tracker's buttons count once. After the first click, the
 * button under the pointer is often another: Close becomes Reopen, or the next row moves up.
 */
export function ignoreDoubleClicks(): void {
  function ignore(event: MouseEvent): void {
    if (event.detail < 2 || !(event.target as Element).closest("#app button")) return;
    event.preventDefault();
    event.stopPropagation();
  }
  addEventListener("click", ignore, { capture: true });
}
