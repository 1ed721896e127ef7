/** Milliseconds between two sweeps for expired entries or limit states. */
export const SWEEP_INTERVAL = 600_000;
