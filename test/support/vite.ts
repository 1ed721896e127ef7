import { fileURLToPath } from "node:url";
import { entries } from "../../entries.ts";

/** The repository's root folder. */
export const root = fileURLToPath(new URL("../../", import.meta.url));

/** Points `headgate` and its entries at the source, so that tests import what users import. */
export const alias = entries.map(([name, source]) => ({
  find: new RegExp(`^${name}$`),
  replacement: root + source.slice(2),
}));
