import { remember } from "../../platform/remember";
import type { Route } from "./route";

interface Health {
  /** The pauses that its 503s have caused since its last success. */
  pauseCount: number;
  hasSucceeded: boolean;
  /** It has never worked, and was refused while other routes were not. */
  isAlwaysRefused: boolean;
}

/** How each route has fared, so that one broken route does not pass for a limit on all. */
export class RouteHealth {
  private readonly byTemplate = new Map<string, Health>();

  of({ template }: Route): Health {
    const create = (): Health => ({ pauseCount: 0, hasSucceeded: false, isAlwaysRefused: false });
    return remember(this.byTemplate, template, create);
  }

  recordSuccess(route: Route): void {
    Object.assign(this.of(route), { pauseCount: 0, hasSucceeded: true, isAlwaysRefused: false });
  }
}
