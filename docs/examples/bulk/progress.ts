import type { ClientEvent } from "headgate";
import type { LimitEvent } from "headgate/plugins";
import { findWait, formatDuration, type Wait } from "./wait";

const BAR_WIDTH = 16;
const REDRAW_MS = 100;
/** A log gets a line this often, and when another kind of wait begins. */
const LOG_INTERVAL_MS = 5000;
/** Before this, the first burst of calls would promise too early an end. */
const MIN_SAMPLE_MS = 1000;

/** A progress bar with the time left, and the reason for any wait. */
export class Progress {
  private done = 0;
  private total: number | undefined;
  private doneAtStart = 0;
  private startedAt = Date.now();
  private limit: LimitEvent | undefined;
  private isRetrying = false;
  private lastWaitKind: string | undefined;
  private logged = { at: Date.now(), waitKind: "" };
  private readonly timer = setInterval(() => this.draw(), REDRAW_MS);

  /** On a terminal it redraws one line. Anywhere else it writes plain lines. */
  constructor(private readonly stream: NodeJS.WriteStream) {}

  /** Takes in one of the client's events. */
  observe(event: ClientEvent): void {
    if (event.type === "limit") this.limit = event;
    if (event.type === "response") this.isRetrying = Boolean(event.errorKind);
    if (event.type === "limit" && event.rateLimited) this.isRetrying = false;
  }

  /** Sets the size of the export, and how much of it earlier runs did. */
  start(done: number, total: number): void {
    this.done = done;
    this.doneAtStart = done;
    this.total = total;
    this.startedAt = Date.now();
    this.write(this.bar());
  }

  /** Counts one more record. */
  advance(): void {
    this.done++;
  }

  /** Draws the final count, and ends the line. */
  stop(): void {
    clearInterval(this.timer);
    this.write(this.bar());
    if (this.stream.isTTY) this.stream.write("\n");
  }

  private draw(): void {
    const now = Date.now();
    const retrying = this.isRetrying ? { text: "retrying after an error" } : undefined;
    const wait = (this.limit && findWait(this.limit, now)) ?? retrying;
    if (!this.stream.isTTY && !this.takeLogTurn(wait, now)) return;
    this.write([this.bar(), this.timeLeft(wait, now), wait?.text].filter(Boolean).join("  "));
  }

  /** Whether a log is due a line. A wait that is over by the next draw is not worth one. */
  private takeLogTurn(wait: Wait | undefined, now: number): boolean {
    const waitKind = wait?.text.replace(/\d.*/, "") ?? "";
    const hasLasted = waitKind === this.lastWaitKind;
    this.lastWaitKind = waitKind;
    const isNewWait = hasLasted && wait && waitKind !== this.logged.waitKind;
    if (!isNewWait && now - this.logged.at < LOG_INTERVAL_MS) return false;
    this.logged = { at: now, waitKind };
    return true;
  }

  private bar(): string {
    const { done, total } = this;
    if (total === undefined) return "Listing the orders";
    const filled = total === 0 ? BAR_WIDTH : Math.floor((done / total) * BAR_WIDTH);
    return `[${"#".repeat(filled).padEnd(BAR_WIDTH, "-")}] ${done}/${total}`;
  }

  private timeLeft(wait: Wait | undefined, now: number): string | undefined {
    const fetched = this.done - this.doneAtStart;
    const stopped = wait?.duration ?? 0;
    // A wait that has begun is part of the price of the records so far.
    const spent = now - this.startedAt + stopped;
    if (fetched === 0 || spent < MIN_SAMPLE_MS) return undefined;
    const atThatPace = ((this.total! - this.done) * spent) / fetched;
    return `${formatDuration(Math.max(stopped, atThatPace))} left`;
  }

  private write(line: string): void {
    const { isTTY, columns } = this.stream;
    // A line that wraps could not be drawn over.
    this.stream.write(isTTY ? `\r${line.slice(0, (columns || 80) - 1)}\x1b[K` : `${line}\n`);
  }
}
