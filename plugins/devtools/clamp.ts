/** `value`, kept between `least` and `most`. If they conflict, `most` wins. */
export function clamp(value: number, least: number, most: number): number {
  return Math.min(Math.max(value, least), most);
}
