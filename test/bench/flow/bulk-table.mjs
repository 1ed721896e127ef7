// Prints the results of bulk jobs as Markdown.
import { format } from "prettier";

const HEAD = ["Situation", "Client", "Lost", "Twice", "Refused", "Time", "Aims met"];

const sum = (values) => values.reduce((total, value) => total + value, 0);
const percent = (share) => `${(share * 100).toFixed(1)}%`;
const ratio = (value) => value.toFixed(2);

function meanAndWorst(values, show) {
  const mean = show(sum(values) / values.length);
  return values.length > 1 ? `${mean} (${show(Math.max(...values))})` : mean;
}

const meets = (aims, { lost, repeated, refused, time }) =>
  !lost && !repeated && refused <= aims.refused && time <= aims.time;

/**
 * Prints a table of `rows`, each `{ situation, client, results }` with a result for every run.
 * A run of Headgate's that misses `aims` is in bold, and fails the process.
 */
export async function printTable(aims, rows) {
  const lines = rows.map(({ situation, client, results }, index) => {
    const all = (field) => results.map((result) => result[field]);
    const met = results.filter((result) => meets(aims, result)).length;
    const isMissed = met < results.length && !client.isPeer;
    if (isMissed) process.exitCode = 1;
    const verdict = results.length > 1 ? `${met} of ${results.length}` : ["no", "yes"][met];
    return [
      situation === rows[index - 1]?.situation ? "" : situation,
      client.name,
      sum(all("lost")),
      sum(all("repeated")),
      meanAndWorst(all("refused"), percent),
      meanAndWorst(all("time"), ratio),
      isMissed ? `**${verdict}**` : verdict,
    ];
  });
  const table = [HEAD, HEAD.map(() => "---"), ...lines].map((cells) => `| ${cells.join(" | ")} |`);
  const caption = `Aims: nothing lost or applied twice, at most ${Math.round(aims.refused * 100)}% refused, and at most ${aims.time} times the ideal time.`;
  console.log(await format(`${caption}\n\n${table.join("\n")}`, { parser: "markdown" }));
}
