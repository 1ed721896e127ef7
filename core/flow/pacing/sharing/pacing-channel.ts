import { after, guard, type Awaitable } from "../../../platform/awaitable";
import { isolate } from "../../../platform/listeners";
import type { ChannelPort } from "../../../storage/backend";
import { decodeRecord, encodeRecord } from "../../../storage/records/codec";
import { MESSAGE_FORMAT, withoutUndefined, type PacingMessage } from "./formats";

/** One process's end of the topic that the pacers of one user share. None of its methods throws. */
export class PacingChannel {
  readonly #idPrefix = `${Math.random().toString(36).slice(2)}:`;
  #idCount = 0;
  #unsubscribe: (() => void) | undefined;

  constructor(
    private readonly port: ChannelPort,
    private readonly topic: string,
  ) {}

  get isOpen(): boolean {
    return this.#unsubscribe !== undefined;
  }

  createId(): string {
    return this.#idPrefix + (this.#idCount++).toString(36);
  }

  /** Listens, and ignores whatever is no message of this version. Returns whether it could. */
  open(onMessage: (message: PacingMessage, isOwn: boolean) => void, onGap: () => void): boolean {
    const receive = (text: string): void => {
      const record = decodeRecord(MESSAGE_FORMAT, text);
      if (record.ok) onMessage(record.value, record.value.id.startsWith(this.#idPrefix));
    };
    try {
      const unsubscribe = this.port.subscribe(this.topic, receive, onGap);
      this.#unsubscribe = () => isolate(unsubscribe);
      return true;
    } catch {
      return false;
    }
  }

  close(): void {
    this.#unsubscribe?.();
    this.#unsubscribe = undefined;
  }

  /** A message that is lost costs at most a refusal, so only `onFailure` hears of it. */
  publish(message: PacingMessage, onFailure?: () => void): Awaitable<void> {
    const send = (text: string): Awaitable<void> => this.port.publish(this.topic, text);
    return guard(
      () => after(encodeRecord(MESSAGE_FORMAT, withoutUndefined(message)), send),
      () => onFailure?.(),
    );
  }
}
