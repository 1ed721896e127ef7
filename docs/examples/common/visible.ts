/** Calls `listener` when `element` is in view or nearly so. Returns the function that stops it. */
export function onVisible(
  element: Element | null | undefined,
  listener: () => unknown,
): () => void {
  const observer = new IntersectionObserver(
    (entries) => entries.at(-1)?.isIntersecting && listener(),
    { rootMargin: "100px" },
  );
  if (element) observer.observe(element);
  return () => observer.disconnect();
}
