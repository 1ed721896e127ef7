export { adaptivePlugin, type AdaptiveConfig } from "./adaptive";
export { only } from "./only";
export { rateLimitPlugin, type RateLimitConfig } from "./rate-limit";
