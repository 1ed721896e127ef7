import type { Change, Copy } from "./database";
import type { Tab, World } from "./world";

const HEARTBEAT = 4000;
export const IDLE_TIMEOUT = 6000;

/** One without a `change` is a heartbeat. */
export interface Message {
  socket: Socket;
  /** Counts from 1 on each socket. */
  number: number;
  change?: Change | undefined;
  fields?: Copy | undefined;
}

/** A connection, as the server has it and as `open` returns it. */
export class Socket implements AsyncIterableIterator<Message> {
  readonly serial: number;
  /** The changes that it has yet to send. */
  queue: Change[] = [];
  /** How many messages it has handed over. */
  sent = 0;
  /** It stays open, and nothing comes through. */
  isHalfOpen = false;
  private failure: Error | undefined;
  private waiting:
    { resolve(step: IteratorResult<Message>): void; reject(cause: Error): void } | undefined;
  private heartbeat: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly world: World,
    readonly tab: Tab,
    readonly topic: string,
    readonly user: string,
  ) {
    this.serial = ++world.socketCount;
    world.log?.(`${tab.name} opens socket ${this.serial} to ${topic} as ${user}`);
    world.sockets.add(this);
    this.beat();
  }

  get isWorking(): boolean {
    return !this.isHalfOpen && !this.failure;
  }

  get isAwaited(): boolean {
    return !!this.waiting;
  }

  /** Sends the next change with the values of this moment, or else a heartbeat. */
  deliver(): void {
    const { waiting, world } = this;
    if (!waiting || !this.isWorking) return;
    const change = this.queue.shift();
    const database = world.databases[this.user]!;
    const fields = change?.field
      ? database.copy(change.type, change.id, [change.field])
      : undefined;
    if (change) world.log?.(`socket ${this.serial} pushes ${JSON.stringify(fields ?? change)}`);
    this.waiting = undefined;
    const value = { socket: this, number: ++this.sent, change, fields };
    for (const listener of this.tab.listeners) listener.expect(value);
    waiting.resolve({ done: false, value });
  }

  drop(): void {
    this.failure = new Error("the socket has dropped");
    this.waiting?.reject(this.failure);
  }

  next(): Promise<IteratorResult<Message>> {
    if (this.failure) return Promise.reject(this.failure);
    if (this.waiting) this.world.fail(12, "a source was read twice at once");
    return new Promise((resolve, reject) => (this.waiting = { resolve, reject }));
  }

  async return(): Promise<IteratorResult<Message>> {
    if (!this.world.sockets.delete(this)) this.world.fail(12, "a source was closed twice");
    this.world.log?.(`socket ${this.serial} is closed`);
    if (this.isHalfOpen) this.world.reach("a half-open socket was closed");
    clearTimeout(this.heartbeat);
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  private beat(): void {
    this.heartbeat = setTimeout(() => {
      this.beat();
      this.deliver();
    }, HEARTBEAT);
  }
}
