export { iteratePages } from "./observers/pages/iterate";
export { fromLink } from "./observers/pages/link";
export { observePages } from "./observers/pages/observe";
export type {
  ItemOf,
  PageContext,
  PagesActions,
  PagesObserver,
  PagesOptions,
  PagesState,
  PagingOptions,
} from "./observers/pages/types";
export {
  observeReads,
  type Calls,
  type ReadsOptions,
  type ReadsSelector,
  type ReadsState,
} from "./observers/reads";
