import { warnOnce } from "./warn";

/** What other libraries call an option that has another name here. */
const OTHER_NAMES: Readonly<Record<string, string>> = {
  cacheTime: "gcTime",
  data: "body",
  dedupingInterval: "staleTime",
  fallbackData: "initialData",
  getNextPageParam: "next",
  json: "body",
  onMutate: "optimistic",
  placeholderData: "initialData",
  refetchInterval: "pollingInterval",
  refetchOnReconnect: "refetch",
  refetchOnWindowFocus: "refetch",
  refreshInterval: "pollingInterval",
  retry: "retries",
  searchParams: "query",
};

/** The Levenshtein distance, with a swap of two neighbours as one edit. */
function editDistance(first: string, second: string): number {
  const rows = [Array.from({ length: second.length + 1 }, (_, column) => column)];
  for (let row = 1; row <= first.length; row++) {
    const above = rows[row - 1]!;
    const current = [row];
    for (let column = 1; column <= second.length; column++) {
      const change = first[row - 1] === second[column - 1] ? 0 : 1;
      const isSwap = first[row - 1] === second[column - 2] && first[row - 2] === second[column - 1];
      const swap = isSwap ? rows[row - 2]![column - 2]! + 1 : Infinity;
      current.push(
        Math.min(above[column]! + 1, current[column - 1]! + 1, above[column - 1]! + change, swap),
      );
    }
    rows.push(current);
  }
  return rows[first.length]![second.length]!;
}

/** The one of `known` that `name` was probably meant to be. */
function nearestName(name: string, known: readonly string[]): string | undefined {
  if (known.includes(OTHER_NAMES[name]!)) return OTHER_NAMES[name];
  let nearest: string | undefined;
  let shortest = Math.max(1, Math.floor(name.length / 3)) + 1;
  for (const candidate of known) {
    const distance = editDistance(name.toLowerCase(), candidate.toLowerCase());
    if (distance >= shortest) continue;
    nearest = candidate;
    shortest = distance;
  }
  return nearest;
}

/** Warns of each of `options` that is set and not `known`. `cure` is for a name that is like none of them. */
export function reportUnknownOptions(
  owner: string,
  options: object,
  known: readonly string[],
  cure: (name: string) => string = () => `It takes ${known.join(", ")}.`,
): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || known.includes(name)) continue;
    const nearest = nearestName(name, known);
    const advice = nearest ? `Did you mean "${nearest}"?` : cure(name);
    warnOnce(`${owner} has no option "${name}", so it is ignored. ${advice}`);
  }
}

/** A list of names that must hold every option of `Options`. */
export type AllNames<Options, Names extends readonly unknown[]> = Names &
  ([keyof Options] extends [Names[number]] ? unknown : never);

/** In a development build, warns of each of `options` that `owner` does not have. */
export function warnOfUnknownOptions<
  Options extends object,
  const Names extends readonly (keyof Options & string)[],
>(owner: string, options: Options, known: AllNames<Options, Names>): void {
  try {
    if (process.env.NODE_ENV !== "production") reportUnknownOptions(owner, options, known);
  } catch {
    // There is no `process`.
  }
}
