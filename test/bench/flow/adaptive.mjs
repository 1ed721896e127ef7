// A client with adaptivePlugin at 100 calls a second, against a simulated server in virtual time.
import { load, report } from "./harness.mjs";

const { Headgate } = await load(".");
const { adaptivePlugin } = await load("./plugins");

const RATE = 100;
let clock = 0;
performance.now = () => clock;

function seeded(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** For each second, how many calls were sent and how many the server accepted. */
async function simulate(duration, accepts) {
  const seconds = Array.from({ length: duration }, () => ({ sent: 0, useful: 0 }));
  async function fetch() {
    const index = Math.floor(clock / 1000);
    const isAccepted = accepts(index, seconds[index]);
    seconds[index].sent++;
    if (isAccepted) seconds[index].useful++;
    return new Response(null, { status: isAccepted ? 204 : 503 });
  }
  const client = new Headgate("/api", { fetch }).use([adaptivePlugin({ random: seeded(1) })]);
  for (clock = 0; clock < duration * 1000; clock += 1000 / RATE) await client.api("items").GET();
  await client.dispose();
  return seconds;
}

const mean = (seconds, field) =>
  seconds.reduce((sum, second) => sum + second[field], 0) / seconds.length;
const percentSent = (seconds) => (mean(seconds, "sent") / RATE) * 100;

const outage = await simulate(300, (second) => second < 120 || second >= 240);
report("total outage, % sent from 10 s in", percentSent(outage.slice(130, 240)), { most: 5 });
report("% sent from 15 s after recovery", percentSent(outage.slice(255)), { least: 95 });

const capacity = RATE / 10;
const overload = await simulate(120, (_, { useful }) => useful < capacity);
report("tenfold overload, load in capacities", mean(overload, "sent") / capacity, { most: 2.2 });
report("useful answers in capacities", mean(overload, "useful") / capacity, { least: 0.9 });

const random = seeded(2);
const flaky = await simulate(120, () => random() >= 0.1);
report("10% random failures, % refused", 100 - percentSent(flaky), { most: 0 });
