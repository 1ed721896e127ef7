import { remember } from "../../platform/remember";
import type { NamedBucket } from "./limit-headers";
import type { Route } from "./route";

/** The key of the one bucket of a server that names none. */
export const DEFAULT_BUCKET = "";

interface Sighting {
  bucket: NamedBucket | undefined;
  /** Responses have named different buckets here, so it tells nothing of a new route. */
  isMixed?: boolean;
}

function keyOf(bucket: NamedBucket | undefined, route: Route): string {
  if (!bucket) return DEFAULT_BUCKET;
  return JSON.stringify(bucket.isPerResource ? [bucket.name, route.resource] : [bucket.name]);
}

function exactKey({ template, resource }: Route): string {
  return `${template} ${resource}`;
}

/** Tells, before a call is sent, which bucket the server will count it in. */
export class BucketKeys {
  /** Whether the server has named any bucket. */
  hasNames = false;
  readonly #byResource = new Map<string, Sighting>();
  /** By template and by prefix. */
  readonly #byPattern = new Map<string, Sighting>();

  /** Goes by the most similar route seen. A route that resembles none has a bucket to itself. */
  find(route: Route | undefined): string {
    if (!route || !this.hasNames) return DEFAULT_BUCKET;
    const known = this.#byResource.get(exactKey(route));
    if (known) return keyOf(known.bucket, route);
    for (const pattern of [route.template, ...route.prefixes]) {
      const sighting = this.#byPattern.get(pattern);
      if (sighting?.isMixed) break;
      if (sighting) return keyOf(sighting.bucket, route);
    }
    return exactKey(route);
  }

  /** Notes that a response to `route` named `bucket`, or none. */
  record(route: Route, bucket: NamedBucket | undefined): void {
    this.hasNames ||= bucket !== undefined;
    if (!this.hasNames) return;
    remember(this.#byResource, exactKey(route), () => ({ bucket })).bucket = bucket;
    // Servers that count each resource apart have about one bucket for each route.
    const prefixes = bucket && !bucket.isPerResource ? route.prefixes : [];
    for (const pattern of [route.template, ...prefixes]) {
      const sighting = remember(this.#byPattern, pattern, (): Sighting => ({ bucket }));
      if (sighting.bucket?.name !== bucket?.name) sighting.isMixed = true;
    }
  }
}
