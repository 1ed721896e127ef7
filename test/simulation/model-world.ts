import type { Platform } from "./platform";

/** What the worlds of the outbox and live models have in common: time, the story and the verdict. */
export class ModelWorld {
  platform!: Platform;
  violation: string | undefined;
  /** Present only on the run that explains a failure. */
  log: ((line: string) => void) | undefined;

  constructor(
    private readonly model: string,
    private readonly races: Record<string, number>,
    trace?: string[],
  ) {
    this.log =
      trace && ((line) => trace.push(`${this.platform.now} ms`.padStart(10) + `  ${line}`));
  }

  reach(race: string): void {
    this.races[`${this.model}: ${race}`] = 1;
  }

  /** Records the first broken guarantee. A throw would be caught by the code under test. */
  fail(guarantee: number, what: string, detail?: unknown): void {
    if (this.violation) return;
    this.violation = `guarantee ${guarantee}: ${what}`;
    this.log?.(`BROKEN ${this.violation}${detail === undefined ? "" : ` (${detail})`}`);
    this.log = undefined;
  }

  /** What `work` gives, at once (-1), as a promise (0) or within `delay` milliseconds. */
  later<Value>(work: () => Value, delay: number): Value | Promise<Value> {
    if (delay < 0) return work();
    if (!delay) return Promise.resolve().then(work);
    return new Promise((resolve) => setTimeout(resolve, Math.random() * delay)).then(work);
  }
}
