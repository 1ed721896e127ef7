import type { Backend, ChannelPort, LocksPort, StoragePort } from "headgate";
import { memoryBackend } from "headgate/backends";
import { noteInterruption } from "./order";
import type { Tab, World } from "./world";

/** How the storage fails. An `unsure` change is reported as failed, and may have been made. */
export const FAULTS = ["none", "full", "down", "flaky", "unsure"] as const;

const GONE = new Error("the tab has crashed");

/** The one backend of all tabs, each of which has its own ports to it. */
export class SharedBackend {
  fault: (typeof FAULTS)[number] = "none";
  readonly left = { locks: 0, subscriptions: 0 };
  /** The keys whose last change was made, though it was reported as failed. */
  private readonly doubtful = new Set<string>();
  /** The writes in records that the storage took, or may have, and then failed to take back. */
  readonly leftovers = new Set<number>();
  private readonly texts = new Map<string, { text: string; expiresAt: number }>();
  private readonly inner = memoryBackend();

  constructor(
    private readonly world: World,
    private readonly crash: (tab: Tab) => void,
  ) {}

  portsOf(tab: Tab): Backend {
    const channel = this.world.setup.hasChannel ? this.channelOf(tab) : undefined;
    return { name: "model", storage: this.storageOf(tab), locks: this.locksOf(tab), channel };
  }

  private inspect(text: string): void {
    if (text.includes("secret")) this.world.fail(4, "a token reached the backend");
  }

  private fails(operation: string): boolean {
    const { fault } = this;
    if (fault === "full") return operation === "set";
    if (fault === "unsure") return operation !== "get" && Math.random() < 0.25;
    return fault === "down" || (fault === "flaky" && Math.random() < 0.15);
  }

  private step<Value>(tab: Tab, operation: string, key: string, work: () => Value): Value {
    const { world } = this;
    if (tab.stepsLeft-- === 0) {
      world.reach("a tab crashed between two storage steps");
      this.crash(tab);
    }
    if (tab.isDead) throw GONE;
    const isChange = operation !== "get";
    const isDoubtful = isChange && this.doubtful.delete(key);
    const fails = this.fails(operation);
    const isMade = !fails || (this.fault === "unsure" && Math.random() < 0.6);
    if (isChange && key.startsWith("headgate-outbox")) {
      const outcome = fails ? (isMade ? " fails, but is made" : " fails") : "";
      world.log?.(`    ${tab.name}: ${operation} ${key.split(":").at(-1)}${outcome}`);
    }
    const creator =
      operation === "set" && world.writes.find(({ tempId }) => key.includes(`${tempId}-id`));
    if (creator && !isMade) creator.hasLostId = true;
    if (!fails) return work();
    if (operation === "set") tab.mayHaveHiddenClaim = true;
    if (operation === "get") tab.readFailedAt = world.tick();
    world.hasStorageFailed = true;
    world.reach(isMade ? "a failed change took effect" : "the storage failed");
    noteInterruption(world);
    if (isMade) {
      work();
      this.doubtful.add(key);
    } else if (isDoubtful || operation === "delete") {
      for (const [, number] of this.texts.get(key)?.text.matchAll(/"w(\d+)"/g) ?? [])
        this.leftovers.add(Number(number));
    }
    throw new Error("the storage failed");
  }

  private storageOf(tab: Tab): StoragePort {
    const { world, texts } = this;
    // As on real storage, one tab's calls for a key take effect in the order in which they were made.
    const last = new Map<string, Promise<unknown>>();
    const run = <Value>(operation: string, key: string, work: () => Value) => {
      const step = (): Value => this.step(tab, operation, key, work);
      const { storageDelay } = world.setup;
      if (!world.platform.spin()) return new Promise<never>(() => {});
      if (storageDelay <= 0) return world.later(step, storageDelay);
      const next = (): Value | Promise<Value> => world.later(step, storageDelay);
      const result = (last.get(key) ?? Promise.resolve()).then(next, next);
      last.set(key, result);
      return result;
    };
    return {
      get: (key) =>
        run("get", key, () => {
          const found = texts.get(key);
          return found && found.expiresAt > world.platform.now ? found.text : undefined;
        }),
      set: (key, text, lifetime) => {
        this.inspect(key + text);
        const expiresAt = world.platform.now + lifetime;
        return run("set", key, () => void texts.set(key, { text, expiresAt }));
      },
      delete: (key) => run("delete", key, () => void texts.delete(key)),
      clear: (prefix) =>
        run("clear", prefix, () => {
          for (const key of texts.keys()) if (key.startsWith(prefix)) texts.delete(key);
        }),
    };
  }

  private locksOf(tab: Tab): LocksPort {
    const untilCrash = <Value>(work: () => Promise<Value>): Promise<Value> =>
      new Promise((resolve, reject) => {
        const free = (): void => reject(GONE);
        if (tab.isDead) return free();
        tab.onCrash.add(free);
        void work()
          .then(resolve, reject)
          .then(() => tab.onCrash.delete(free));
      });
    return {
      run: (name, work, signal) => {
        this.inspect(name);
        this.left.locks++;
        const running = this.inner.locks.run(name, () => untilCrash(work), signal);
        return running.finally(() => this.left.locks--);
      },
    };
  }

  private channelOf(tab: Tab): ChannelPort {
    const { channel } = this.inner;
    return {
      publish: (topic, message) => {
        this.inspect(topic + message);
        if (!tab.isDead) return channel.publish(topic, message);
      },
      subscribe: (topic, listener) => {
        const stop = channel.subscribe(topic, (message) => tab.isDead || listener(message));
        this.left.subscriptions++;
        return () => (this.left.subscriptions--, stop());
      },
    };
  }
}
