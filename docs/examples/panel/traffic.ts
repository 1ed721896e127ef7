import type { ClientEvent } from "headgate";
import { client } from "../common/client";
import { drawChart, SECONDS, type Second } from "./chart";

export const emptyTotals = () => ({
  calls: 0,
  sent: 0,
  refused: 0,
  cached: 0,
  joined: 0,
  limited: 0,
});
type Totals = ReturnType<typeof emptyTotals>;

/** Adds one of the client's events to the total that it belongs to. */
export function count(totals: Totals, event: ClientEvent): void {
  if (event.type === "call") totals.calls++;
  if (event.type === "send") totals.sent++;
  if (event.type === "join") totals.joined++;
  if (event.type === "response" && event.status === 429) totals.limited++;
  if (event.type === "settle" && event.errorKind === "refused") totals.refused++;
  if (event.type === "settle" && event.source === "cache") totals.cached++;
}

/** Keeps the chart and the totals in step with the client's events. */
export function showTraffic(): void {
  const totals = emptyTotals();
  let current = emptyTotals();
  let seconds: Second[] = [...Array.from({ length: SECONDS - 1 }, emptyTotals), current];
  let frame: number | undefined;

  function draw(): void {
    frame = undefined;
    drawChart(document.getElementById("chart")!, seconds);
    for (const [name, total] of Object.entries(totals)) {
      document.getElementById(name)!.textContent = total.toLocaleString("en");
    }
  }

  client.on((event) => {
    count(totals, event);
    count(current, event);
    frame ??= window.setTimeout(draw, 100);
  });
  setInterval(() => {
    current = emptyTotals();
    seconds = [...seconds.slice(1), current];
    draw();
  }, 1000);
  draw();
}
