export { validatePlugin } from "./validate";
export { httpCachePlugin } from "./http-cache";
