import { remember } from "../../platform/remember";
import type { Route } from "./route";
import type { Ticket } from "./ticket";

/** After this many pauses, a route that has never worked is taken for the cause. */
const PAUSES_TO_ISOLATE = 2;

interface Health {
  /** The pauses that its 503s have caused since its last success. */
  pauseCount: number;
  hasSucceeded: boolean;
  /** Its first attempts, if they were all refused with no wait named. */
  refused: Ticket[];
  /** Whether its refusals pause only its own calls. */
  isIsolated: boolean;
}

function createHealth(): Health {
  return { pauseCount: 0, hasSucceeded: false, refused: [], isIsolated: false };
}

/** How each route has fared, so that one broken route does not pass for a limit on all. */
export class RouteHealth {
  readonly #byTemplate = new Map<string, Health>();
  #hasIsolated = false;

  of({ template }: Route): Health {
    return remember(this.#byTemplate, template, createHealth);
  }

  isIsolated(route: Route | undefined): boolean {
    return this.#hasIsolated && route !== undefined && this.of(route).isIsolated;
  }

  recordSuccess(route: Route): void {
    const health = this.of(route);
    health.pauseCount = 0;
    if (!health.hasSucceeded) Object.assign(health, createHealth(), { hasSucceeded: true });
  }

  /**
   * Records a refusal that would begin a pause, and returns whether its route is isolated by it.
   * @param lastAccepted The `sequence` of the latest success on any route.
   */
  recordRefusal(route: Route, ticket: Ticket, lastAccepted: number): boolean {
    const health = this.of(route);
    if (health.hasSucceeded || health.isIsolated || !lastAccepted) return false;
    const [first] = health.refused;
    const haveOthersWorked = first !== undefined && lastAccepted > first.sequence;
    health.isIsolated = haveOthersWorked || health.refused.length >= PAUSES_TO_ISOLATE;
    health.refused.push(ticket);
    this.#hasIsolated ||= health.isIsolated;
    return health.isIsolated;
  }
}
