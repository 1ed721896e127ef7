import { constants } from "node:os";
import { parseArgs } from "node:util";
import { serveApi } from "./api";
import { exportOrders } from "./export";
import { describeFailure } from "./failure";
import { openOutput, type Output } from "./output";
import { Progress } from "./progress";

const USAGE = "Options: --out <file>, --url <address>, --unannounced";

interface Options {
  out: string;
  url?: string;
  unannounced: boolean;
}

function readOptions(args: string[]): Options {
  const { values } = parseArgs({
    args,
    options: {
      out: { type: "string", default: ".generated/orders.ndjson" },
      url: { type: "string" },
      unannounced: { type: "boolean", default: false },
    },
  });
  const { url } = values;
  if (url !== undefined && !(/^https?:\/\//.test(url) && URL.canParse(url))) {
    throw new Error(`--url must be an http or https address, not "${url}".`);
  }
  return values;
}

/** Aborts on Ctrl-C or `kill`, with the exit code that a shell expects as its reason. */
function watchInterrupts(): AbortSignal {
  const controller = new AbortController();
  for (const name of ["SIGINT", "SIGTERM"] as const) {
    process.once(name, () => controller.abort(128 + constants.signals[name]));
  }
  return controller.signal;
}

async function run({ out, url, unannounced }: Options, output: Output): Promise<number> {
  const signal = watchInterrupts();
  const api = url === undefined ? await serveApi(!unannounced) : { url, close() {} };
  const progress = new Progress(process.stderr);
  try {
    await exportOrders({ url: api.url, output, progress, signal }).finally(() => progress.stop());
    console.log(`Done: ${output.ids.size} orders are in ${out}.`);
    return 0;
  } catch (error) {
    console.error(signal.aborted ? "Interrupted." : describeFailure(error));
    console.error(`${output.ids.size} orders are saved in ${out}. Run it again to resume.`);
    return signal.aborted ? signal.reason : 1;
  } finally {
    api.close();
  }
}

/** Runs the command line, and returns its exit code. */
export async function main(args: string[]): Promise<number> {
  let options: Options;
  let output: Output;
  try {
    options = readOptions(args);
    output = openOutput(options.out);
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    return 2;
  }
  return run(options, output);
}
