import type { Index } from "./formats";

type Ranges = Index["ranges"];

/** `ranges` with `number`, which is higher than all in them. */
export function addNumber(ranges: Ranges, number: number): Ranges {
  const last = ranges.at(-1);
  if (last?.[1] === number - 1) return [...ranges.slice(0, -1), [last[0], number]];
  return [...ranges, [number, number]];
}

/** `ranges` without `number`. */
export function removeNumber(ranges: Ranges, number: number): Ranges {
  return ranges.flatMap((range): Ranges => {
    const [first, last] = range;
    if (number < first || number > last) return [range];
    const rest: Ranges = [
      [first, number - 1],
      [number + 1, last],
    ];
    return rest.filter(([from, to]) => from <= to);
  });
}

/** The numbers in `ranges`, from `lowest` up. */
export function* numbersIn(ranges: Ranges, lowest: number): Generator<number> {
  for (const [first, last] of ranges) {
    for (let number = Math.max(first, lowest); number <= last; number++) yield number;
  }
}
