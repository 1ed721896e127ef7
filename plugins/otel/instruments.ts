import { metrics, type Counter, type Histogram, type MeterProvider } from "@opentelemetry/api";

/** The bucket bounds that the semantic conventions advise, in seconds. */
const DURATION_BUCKETS = [
  0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10,
];

/** The plugin's metrics. */
export interface Instruments {
  duration: Histogram;
  hits: Counter;
  joins: Counter;
  retries: Counter;
  refusals: Counter;
}

function createInstruments(provider: MeterProvider): Instruments {
  const meter = provider.getMeter("headgate");
  const counter = (name: string, unit: string, description: string): Counter =>
    meter.createCounter(`headgate.${name}`, { unit, description });
  return {
    duration: meter.createHistogram("http.client.request.duration", {
      unit: "s",
      description: "Duration of HTTP client requests.",
      advice: { explicitBucketBoundaries: DURATION_BUCKETS },
    }),
    hits: counter("hits", "{call}", "Calls answered with stored data."),
    joins: counter("joins", "{call}", "Calls that shared a request in flight."),
    retries: counter("retries", "{attempt}", "Attempts after a call's first."),
    refusals: counter("refusals", "{call}", "Calls that a plugin refused to send."),
  };
}

/**
 * Makes a getter for the instruments of `configured`, or else of the global provider. That is looked
 * up on each call, because a meter taken before the SDK starts never records anything.
 */
export function lazyInstruments(configured: MeterProvider | undefined): () => Instruments {
  let lastProvider: MeterProvider | undefined;
  let instruments: Instruments;
  return () => {
    const provider = configured ?? metrics.getMeterProvider();
    if (provider !== lastProvider) {
      lastProvider = provider;
      instruments = createInstruments(provider);
    }
    return instruments;
  };
}
