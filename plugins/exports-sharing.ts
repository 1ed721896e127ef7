export { authPlugin } from "./auth/index";
export type { AuthConfig, RefreshContext } from "./auth/types";
export { persistPlugin, type PersistConfig } from "./persist/index";
export { syncPlugin, type SyncConfig } from "./sync/index";
