// One measurement. Usage: node --expose-gc sample.mjs <case> <library> <settings as JSON>
import * as cases from "./cases.mjs";
import { libraries } from "./libraries.mjs";

const [name, library, settings] = process.argv.slice(2);
const result = await cases[name](await libraries[library](), JSON.parse(settings));
process.stdout.write(JSON.stringify(result), () => process.exit());
