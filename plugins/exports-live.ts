export { debouncePlugin } from "./debounce";
export { pollingPlugin } from "./polling";
export { refetchPlugin, type RefetchConfig } from "./refetch";
