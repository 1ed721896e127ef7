import type { Client } from "headgate";
import { ModelWorld } from "../model-world";
import type { Controller } from "../platform";
import type { History } from "./copies";
import { Database } from "./database";
import type { Listener } from "./listeners";
import type { Reader } from "./readers";
import type { Render } from "./renders";
import type { Resource } from "./resources";
import type { PluginName, Setup } from "./schedule";
import type { Exchange } from "./server";
import type { Socket } from "./sockets";

export const USERS = ["ann", "bob"];
export const STALE_TIME = 1000;
export const RETRIES = 2;
export const CONCURRENCY = 2;
export const BATCH_SIZE = 3;

/** What a tab has learned since its user changed, or it was last cleared. */
export interface Knowledge {
  /** The versions that pushes and writes have told it of, by field. */
  told: Map<string, number>;
  removed: Set<number>;
  /** What `peek` has shown of each resource. */
  histories: Map<Resource, History>;
  /** The values that its own requests and sockets have brought, and whose rank it therefore knows. */
  received: Set<string>;
  /** The keys of the stale copies that have come from storage since its copies were checked. */
  staleRestores: string[];
}

/** One life of a page, from when it opens until it is disposed. */
export interface Tab {
  name: string;
  client: Client;
  isClosed?: boolean;
  hasHydrated?: boolean;
  /** Counts changes of user and resets. */
  session: number;
  knowledge: Knowledge;
  /** The number of the last exchange before it invalidated everything. */
  invalidatedAfter: number;
  /** The resources that it may have stored. */
  used: Set<Resource>;
  /** Whether it has had an event or a push since its copies were checked, which is slow. */
  mayHaveChanged?: boolean;
  readers: Reader[];
  listeners: Listener[];
  /** The ids of the calls that events have shown to begin and not to settle. */
  unsettled: Set<number>;
}

/** One use of a batched route's `call`. */
export interface Batch {
  user: string | undefined;
  attempts: number;
}

export function createKnowledge(): Knowledge {
  return {
    told: new Map(),
    removed: new Set(),
    histories: new Map(),
    received: new Set(),
    staleRestores: [],
  };
}

/** All that the model knows. It learns of the library only through its public interface. */
export class World extends ModelWorld {
  tabs: Tab[] = [];
  /** Those that are closed too. */
  allTabs: Tab[] = [];
  databases: Record<string, Database> = { ann: new Database("ann"), bob: new Database("bob") };
  exchanges: Exchange[] = [];
  open = new Set<Exchange>();
  batches: Batch[] = [];
  sockets = new Set<Socket>();
  socketCount = 0;
  /** How many more attempts to open a socket fail. */
  refusals = 0;
  /** When a step last gave a subscription a reason to connect at once. */
  nudgedAt = 0;
  loopCount = 0;
  /** Each may be hydrated more than once. */
  renders: Render[] = [];
  controllers: Controller[] = [];
  /** The orders that an optimistic edit has taken out of lists, as `ann1`. */
  hidden = new Set<string>();
  user: string | undefined = "ann";
  /** Tabs are told of a new user one after another, so the model expects nothing until all are. */
  isSwitching = false;
  /** The number of the token that the tabs have, and of the oldest that is still good. */
  token = 0;
  oldestToken = 0;
  /** The promises that have yet to settle. */
  pending = new Set<object>();

  constructor(
    readonly setup: Setup,
    races: Record<string, number>,
    trace?: string[],
  ) {
    super("live", races, trace);
  }

  /** The current user's. */
  get database(): Database | undefined {
    return this.databases[this.user!];
  }

  has(plugin: PluginName): boolean {
    return this.setup.plugins.includes(plugin);
  }

  /** Counts `promise` as one that must settle. */
  follow<Value>(promise: Promise<Value>, onValue?: (value: Value) => void): void {
    this.pending.add(promise);
    void promise
      .then(onValue, (cause) => this.fail(6, "a method rejected", cause))
      .finally(() => this.pending.delete(promise));
  }

  /** The user of a request's token, unless that is no good. */
  userOf(authorization = ""): string | undefined {
    const [, user, token] = authorization.split("-");
    return Number(token) >= this.oldestToken ? user : undefined;
  }
}
