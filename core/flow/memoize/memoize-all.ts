import { wrapMethods } from "../wrap-methods";
import { memoize } from "./memoize";
import type { Memoized, MemoizeOptions } from "./types";

/** Options of {@link memoizeAll}. They apply to each method separately. */
export interface MemoizeAllOptions<Suffix extends string = ""> extends MemoizeOptions {
  /** Chooses the methods by name. The others work as before. Default: all. */
  filter?: (name: string) => boolean;
  /**
   * Keeps each method as it is, and adds the memoized one under its name plus this. Default: none.
   */
  suffix?: Suffix;
}

type MemoizedMethods<Source, Suffix extends string> = {
  [
    Name in keyof Source & string as Source[Name] extends (...args: never[]) => unknown
      ? `${Name}${Suffix}`
      : never
  ]: Source[Name] extends (...args: infer Args) => infer Returned
    ? Memoized<Args, Awaited<Returned>>
    : never;
};

/**
 * A view of `source` whose methods, inherited ones too, are each memoized. They run on `source`
 * itself, which is left unchanged. In a backend a method is named `name.method`. A method's call of
 * another method is not memoized. The types ignore `filter`, and show every method as memoized.
 * @throws TypeError naming the first invalid option.
 */
export function memoizeAll<Source extends object, Suffix extends string = "">(
  source: Source,
  { filter, suffix, name, ...options }: MemoizeAllOptions<Suffix> = {},
): Omit<Source, keyof MemoizedMethods<Source, Suffix>> & MemoizedMethods<Source, Suffix> {
  const { key, scope } = options;
  // Like the methods, these always get `source` as `this`.
  if (typeof key === "function") options.key = key.bind(source);
  if (typeof scope === "function") options.scope = scope.bind(source);
  return wrapMethods(
    source,
    (method, methodName) => memoize(method, { ...options, name: name && `${name}.${methodName}` }),
    filter,
    suffix,
  ) as never;
}
