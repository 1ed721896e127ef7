import type { Cost } from "./learn";
import type { Ticket } from "./ticket";

/** The amount of `unit` in `cost`, which may be any object of the user's. */
export function amountIn(cost: Cost | undefined, unit: string): number | undefined {
  return cost && Object.hasOwn(cost, unit) ? cost[unit] : undefined;
}

/** The calls of one bucket that await their response, with running totals of their costs. */
export class CallsInFlight {
  readonly tickets = new Set<Ticket>();
  readonly #totals = new Map<string, { amount: number; calls: number }>();
  #addedCount = 0;

  add(ticket: Ticket): void {
    ticket.number = ++this.#addedCount;
    this.tickets.add(ticket);
    this.#addToTotals(ticket, 1);
  }

  /** Returns whether `ticket` was in flight. */
  delete(ticket: Ticket): boolean {
    const wasInFlight = this.tickets.delete(ticket);
    if (wasInFlight) this.#addToTotals(ticket, -1);
    return wasInFlight;
  }

  /** Whether a call that started before `ticket` is still in flight. */
  hasEarlier(ticket: Ticket): boolean {
    const [oldest] = this.tickets;
    return oldest !== undefined && oldest.number < ticket.number;
  }

  /** What they all cost. Those without an amount of `unit` count as `estimate`. */
  totalCost(unit: string, estimate: number): number {
    const { amount = 0, calls = 0 } = this.#totals.get(unit) ?? {};
    return amount + (this.tickets.size - calls) * estimate;
  }

  /** The same, for those but `except` that started from `time` on. */
  costSince(time: number, except: Ticket, unit: string, estimate: number): number {
    let total = 0;
    for (const ticket of this.tickets) {
      if (ticket === except || ticket.startedAt < time) continue;
      total += amountIn(ticket.cost, unit) ?? estimate;
    }
    return total;
  }

  #addToTotals({ cost }: Ticket, sign: 1 | -1): void {
    if (!cost) return;
    for (const [unit, amount] of Object.entries(cost)) {
      const total = this.#totals.get(unit) ?? { amount: 0, calls: 0 };
      total.amount += sign * amount;
      total.calls += sign;
      if (total.calls) this.#totals.set(unit, total);
      else this.#totals.delete(unit);
    }
  }
}
