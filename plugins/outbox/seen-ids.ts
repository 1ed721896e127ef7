import type { Method, ParamValue } from "headgate";
import type { Settings } from "./settings";

/** How many ids one client remembers. */
const MAX_IDS = 1000;

/**
 * The latest temporary ids that one client has seen. The storage has no word of one whose write it never
 * took, or whose real id it refused, and such an id must still not be sent.
 */
export class SeenIds {
  private readonly ids = new Map<string, ParamValue | null>();

  constructor(private readonly settings: Settings) {}

  /** The real id, `null` if there is none so far, or `undefined` if `id` is not known to be temporary. */
  get(id: string): ParamValue | null | undefined {
    return this.ids.get(id);
  }

  /** Notes that `id` stands for what `call` creates. Where a route has no `id`, it is the real one. */
  expect(id: string, call: { method: Method; route: string }): void {
    if (this.settings.routeOf(call)?.id && !this.ids.has(id)) this.set(id, null);
  }

  /** Notes how the write that had `id` has ended. */
  end(id: string, call: { method: Method; route: string }, realId: ParamValue | null = null): void {
    if (this.settings.routeOf(call)?.id) this.set(id, realId);
  }

  private set(id: string, realId: ParamValue | null): void {
    this.ids.delete(id);
    this.ids.set(id, realId);
    if (this.ids.size > MAX_IDS) this.ids.delete(this.ids.keys().next().value!);
  }
}
