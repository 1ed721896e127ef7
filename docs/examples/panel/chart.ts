/** What happened in one second. */
export interface Second {
  calls: number;
  sent: number;
  refused: number;
}

export const SECONDS = 30;
const LEFT = 26;
const TOP = 6;
const WIDTH = 294;
const HEIGHT = 92;

/** Draws one column a second: the calls made behind, and what was sent or refused in front. */
export function drawChart(chart: Element, seconds: Second[]): void {
  const peak = Math.max(
    ...seconds.map(({ calls, sent, refused }) => Math.max(calls, sent + refused)),
  );
  const top = Math.max(10, Math.ceil(peak / 10) * 10);
  const step = WIDTH / SECONDS;
  const y = (value: number) => TOP + HEIGHT * (1 - value / top);
  const bar = (name: keyof Second, index: number, from: number, size: number) =>
    `<rect class="${name}" x="${LEFT + index * step + 1}" y="${y(from + size)}"
       width="${step - 2}" height="${(HEIGHT * size) / top}" rx="1.5" />`;

  const grid = [0, top / 2, top].map(
    (value) => `<path d="M${LEFT} ${y(value)}h${WIDTH}" />
      <text x="${LEFT - 5}" y="${y(value) + 3}" text-anchor="end">${value}</text>`,
  );
  const bars = seconds.flatMap(({ calls, sent, refused }, index) => [
    bar("calls", index, 0, calls),
    bar("sent", index, 0, sent),
    bar("refused", index, sent, refused),
  ]);
  // Only numbers go into this markup.
  chart.innerHTML = `${grid.join("")}${bars.join("")}
    <text x="${LEFT}" y="113">${SECONDS} s ago</text>
    <text x="${LEFT + WIDTH}" y="113" text-anchor="end">now</text>`;
}
