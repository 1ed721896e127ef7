import type { Request } from "./request";

/** For how many users one resource's latest write is remembered. */
const MAX_USERS = 10_000;

/** The unsettled writes to one resource. */
interface ResourceWrites {
  count: number;
  /** By user, the id of the latest call that has been sent. */
  readonly latestSent: Map<string, number>;
}

/** One client's unsettled writes, by resource. */
export type WritesByResource = Map<string, ResourceWrites>;

// PUT "a" ── 503 ── backoff ── not sent again, or the server would end on "a"
//             PUT "ab" ── 200

/** A write that replaces earlier ones to its resource, and so must not overtake a later one. */
export class OrderedWrite {
  /** The session and, without a scope, the call's own credentials. It is set before each attempt. */
  caller = "";
  /** The users that its attempts were sent as. */
  readonly #sentAs = new Set<string>();
  readonly #writes: ResourceWrites;

  constructor(
    private readonly all: WritesByResource,
    private readonly resource: string,
    private readonly request: Pick<Request, "id" | "scope">,
  ) {
    this.#writes = all.get(resource) ?? { count: 0, latestSent: new Map() };
    this.#writes.count++;
    all.set(resource, this.#writes);
  }

  /** Notes that an attempt is sent as `user`. */
  recordAttempt(user: string): void {
    const { latestSent } = this.#writes;
    this.#sentAs.add(user);
    for (const name of [user, this.caller]) {
      latestSent.set(name, Math.max(this.request.id, latestSent.get(name) ?? 0));
    }
    while (latestSent.size > MAX_USERS) latestSent.delete(latestSent.keys().next().value!);
  }

  /** Whether another attempt would overtake a later write. `user` is that attempt's, or empty if unknown. */
  isSuperseded(user: string): boolean {
    const { id, scope } = this.request;
    if (!this.#sentAs.size) return false;
    const names = [...this.#sentAs];
    // Without a scope, other credentials are another visitor's, unless this call's own have changed.
    const hasNewCredentials = !!user && !this.#sentAs.has(user);
    if (scope !== undefined || hasNewCredentials) names.push(this.caller);
    return names.some((name) => (this.#writes.latestSent.get(name) ?? 0) > id);
  }

  /** Call it when the write has settled. */
  end(): void {
    this.#writes.count--;
    if (!this.#writes.count) this.all.delete(this.resource);
  }
}
