const WIDTH = 720;
const ROW = 28;
const LABELS = 300;
const [LEAST, MOST] = [0.4, 4];

const place = (ratio) =>
  Math.round(
    LABELS +
      (Math.log(Math.min(ratio, MOST) / LEAST) / Math.log(MOST / LEAST)) * (WIDTH - LABELS - 60),
  );

/** An SVG of `[label, ratio]` rows on a log scale, cut off at `MOST`. A bar to the right of 1 is Headgate's win. */
export function drawChart(rows) {
  const height = ROW * rows.length + 44;
  const even = place(1);
  const bars = rows.map(([label, ratio], index) => {
    const [end, top] = [place(ratio), 12 + index * ROW];
    const fill = ratio >= 1 ? "#2f7d5b" : "#b5532a";
    return `<text x="12" y="${top + 14}">${label}</text>
<rect x="${Math.min(even, end)}" y="${top}" width="${Math.abs(end - even)}" height="18" fill="${fill}"/>
<text x="${Math.max(even, end) + 6}" y="${top + 14}">${+ratio.toPrecision(ratio < 10 ? 2 : 3)}×</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="13" fill="#222">
<rect width="100%" height="100%" fill="#fff"/>
${bars.join("\n")}
<path d="M${even} 6V${height - 28}" stroke="#222"/>
<text x="${even - 8}" y="${height - 12}" text-anchor="end">the other is better</text>
<text x="${even + 8}" y="${height - 12}">Headgate is better (log scale)</text>
</svg>
`;
}
