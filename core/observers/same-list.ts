/** `next`, or `previous` when it has the very same elements. */
export function keepIfSameList<List extends readonly unknown[]>(previous: List, next: List): List {
  const isSame =
    previous.length === next.length &&
    next.every((item, index) => Object.is(item, previous[index]));
  return isSame ? previous : next;
}
