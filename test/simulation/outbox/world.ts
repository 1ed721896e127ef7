import type { Client, OutboxWrite } from "headgate";
import { ModelWorld } from "../model-world";
import type { Controller } from "../platform";
import type { PluginName, Setup } from "./schedule";
import type { Exchange } from "./server";

export const USERS = ["ann", "bob"];

/** A body or a row. Each write that is part of it has a field `w<number>`, which survives a merge. */
export interface Fields {
  user: string;
  id?: number | string;
  /** The number of the write that created the row. */
  name?: number;
  parent?: number | string;
  [mark: `w${number}`]: true;
}

/** One life of a page, from when it opens until it crashes or is disposed. */
export interface Tab {
  name: string;
  client: Client;
  /** The snapshot of its outbox observer. */
  listed(): readonly OutboxWrite[];
  reader?: Reader | undefined;
  /** Nothing that it does has any effect, and nothing that it says counts. */
  isDead?: boolean;
  isClosed?: boolean;
  /** The storage has failed it since its last write left, so its claim of the next may be unknown. */
  mayHaveHiddenClaim?: boolean;
  /** When the storage last failed to read for it. */
  readFailedAt?: number;
  /** How many more storage steps it survives. */
  stepsLeft: number;
  /** What a crash must free. */
  onCrash: Set<() => void>;
  /** The ids of the calls that events have shown to begin and not to settle. */
  unsettled: Set<number>;
  stopListing(): void;
}

/** A mounted observer of the list of todos. */
export interface Reader {
  check(): void;
  /** Whether its last load has failed. */
  hasFailed(): boolean;
  rows(): Fields[] | undefined;
  trigger(): void;
  unmount(): void;
}

/** A call to a write route. Fields that end in `At` are the model's ticks. */
export interface Write {
  number: number;
  kind: "create" | "edit" | "remove" | "put" | "patch" | "pay" | "draft";
  tab: Tab;
  user: string;
  /** The same for writes to one URL, whether they name it by a temporary id or a real one. */
  target: string;
  /** The creation of the row that it names, in its URL or its body. */
  needs?: Write | undefined;
  tempId?: string;
  realId?: number;
  controller?: Controller | undefined;
  calledAt: number;
  queuedAt?: number;
  isSettled?: boolean;
  succeeded?: boolean;
  /** Its call was told that it will not be sent, or `discard` has resolved to true. */
  isBarred?: boolean;
  /** It was refused, but the storage took it and then failed to take it back. It may go at any time. */
  isLeftover?: boolean;
  /** When its signal aborted or `discard` was last running for it. From then on it may be gone. */
  withdrawnAt?: number | undefined;
  /** Its signal aborted while it was waiting, in this session of its tab. */
  cancelledIn?: number;
  /** A live tab has had the server's yes. */
  isAcknowledged?: boolean;
  /** Something has happened that may have made it failed or uncertain. */
  mayBeStuck?: boolean;
  /** It has been so at some time, and so its edit may have left the screen. */
  mayHaveFailed?: boolean;
  /** The storage has refused the note of its real id, which only the tab that sent it then knows. */
  hasLostId?: boolean;
  /** A tab ended between its claim and its request, which to others is an attempt without an answer. */
  hasUnsentClaim?: boolean;
  /** The tabs that have made or listed it. */
  knownTo: Set<Tab>;
  /** How often the server has carried it out. */
  applied: number;
  /** Calls of `retry` that may have found it failed or uncertain. */
  retries: number;
  /** Answers of 5xx or 409. */
  errors: number;
  exchanges: Exchange[];
}

/** All that the model knows. It learns of the library only through its public interface. */
export class World extends ModelWorld {
  tabs: Tab[] = [];
  /** Those that are closed or dead too. */
  allTabs: Tab[] = [];
  /** By number. */
  writes: Write[] = [];
  exchanges: Exchange[] = [];
  open = new Set<Exchange>();
  /** The server's rows by user, its first answers by idempotency key, and the bodies that keys came with. */
  rows: Record<string, Fields[]> = { ann: [], bob: [] };
  answers = new Map<string, [status: number, body: object]>();
  bodies = new Map<string, string>();
  user: string | undefined = "ann";
  /** Counts changes of user and resets. */
  session = 0;
  /** Tabs are told of a new user one after another, so the model expects nothing until all are. */
  isSwitching = false;
  /** The number of the token that the tabs have, and of the oldest that is still good. */
  token = 0;
  oldestToken = 0;
  isOnline = true;
  onlineListeners = new Set<() => void>();
  /** A reset or a 401 may have paused sending. */
  mayBePaused = false;
  /** When the app last did what may end a backoff. */
  nudgedAt = 0;
  hasCrashed = false;
  hasStorageFailed = false;
  /** The promises that have yet to settle, and whose they are. */
  pending = new Map<object, Tab>();
  private ticks = 0;

  constructor(
    readonly setup: Setup,
    races: Record<string, number>,
    trace?: string[],
  ) {
    super("outbox", races, trace);
  }

  tick(): number {
    return ++this.ticks;
  }

  has(plugin: PluginName): boolean {
    return this.setup.plugins.includes(plugin) && (plugin !== "sync" || this.setup.hasChannel);
  }

  /** Counts `promise` as one that must settle, unless its tab crashes. */
  follow<Value>(tab: Tab, promise: Promise<Value>, onValue?: (value: Value) => void): void {
    this.pending.set(promise, tab);
    promise
      .then(
        (value) => tab.isDead || onValue?.(value),
        (cause) => tab.isDead || this.hasStorageFailed || this.fail(6, "a method rejected", cause),
      )
      .finally(() => this.pending.delete(promise));
  }

  /** The writes that `fields` is made of. */
  writesIn(fields: unknown): Write[] {
    const marks = Object.keys(fields ?? {}).filter((name) => /^w\d/.test(name));
    return marks.map((mark) => this.writes[Number(mark.slice(1))]!);
  }
}
