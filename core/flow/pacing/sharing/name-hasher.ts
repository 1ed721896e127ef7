import { digest } from "../../../platform/digest";
import { remember } from "../../../platform/remember";
import type { LimitReport } from "../report";
import type { Route } from "../route";

/** How many hexadecimal digits of a hash are kept. */
const HASH_LENGTH = 24;

/**
 * Hashes the names that processes share, since credentials, paths and ids must not reach a backend.
 * Every process uses the hashes for its own calls too, so that they match.
 */
export class NameHasher {
  /** The channel's topic, and the storage key. */
  readonly topic: string;
  /** Without it, an id could be found by hashing every likely one. It is never sent. */
  readonly #salt: string;
  readonly #hashes = new Map<string, string>();
  readonly #bucketNames = new Map<string, string>();

  /** @param name Names the limit and the user. It may hold secrets. */
  constructor(name: string) {
    const hash = digest(name);
    this.topic = `pacing:${hash.slice(0, HASH_LENGTH)}`;
    this.#salt = hash.slice(HASH_LENGTH);
  }

  hashRoute({ template, resource, prefixes }: Route): Route {
    return {
      template: this.#hash(template),
      resource: this.#hash(resource),
      prefixes: prefixes.map((prefix) => this.#hash(prefix)),
    };
  }

  /** A `learn` function may name a bucket after an id. */
  hashReport(report: LimitReport): LimitReport {
    const { bucket } = report;
    if (!bucket) return report;
    const name = this.#hash(bucket.name);
    remember(this.#bucketNames, name, () => bucket.name);
    return { ...report, bucket: { ...bucket, name } };
  }

  /** The server's name for a bucket, if a response to this process has given it. */
  bucketNameOf(hash: string): string | undefined {
    return this.#bucketNames.get(hash);
  }

  #hash(text: string): string {
    return remember(this.#hashes, text, () => digest(this.#salt + text).slice(0, HASH_LENGTH));
  }
}
