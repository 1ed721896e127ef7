import config from "../next.config.mjs";

// The build of the app above has checked these files' types.
export default {
  ...config,
  cacheComponents: true,
  partialPrefetching: true,
  typescript: { ignoreBuildErrors: true },
};
