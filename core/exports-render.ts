export { dehydrate, type DehydrateOptions } from "./rendering/dehydrate";
export { hydrate } from "./rendering/hydrate";
export {
  dehydrateStream,
  hydrateStream,
  type DehydrateStreamOptions,
  type HydrateStreamOptions,
} from "./rendering/stream";
