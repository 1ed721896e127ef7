import type { CoreStore } from "../cache/store";
import type { ClientOptions } from "../call/options";
import type { Owners } from "../identity/owners";
import type { ReadCredentials } from "./credentials";
import type { ErrorReporter } from "./error-reporter";
import type { Events } from "./events";
import type { ActiveCalls } from "./active-calls";

/** The parts of one client that its pipeline works with. */
export interface PipelineParts {
  readonly options: ClientOptions;
  readonly store: CoreStore;
  readonly events: Events;
  readonly errors: ErrorReporter;
  readonly owners: Owners;
  readonly active: ActiveCalls;
  readonly readCredentials: ReadCredentials;
  isDisposed(): boolean;
}
