import { abortReason, onAbort, throwIfAborted } from "../../platform/abort";
import { FinalError } from "./final-error";
import { Inbox } from "./inbox";

/** 16 MiB. */
const DEFAULT_MAX_BUFFERED_BYTES = 16_777_216;
/** What holding a message costs besides its content, so that empty ones count too. */
const MESSAGE_OVERHEAD_BYTES = 64;
const OPEN = 1;
const NORMAL_CLOSURE = 1000;
const ABNORMAL_CLOSURE = 1006;

/** The options of `webSocket`. */
export interface WebSocketOptions {
  /** Closes the socket, and makes the iteration throw the abort's reason. */
  signal?: AbortSignal;
  /** The subprotocols to offer. Default: none. */
  protocols?: string | string[];
  /** The class to connect with, such as that of the `ws` package. Default: the global one. */
  WebSocket?: new (url: string, protocols?: string | string[]) => object;
  /**
   * How many bytes of messages may wait to be read before it fails. Default 16 MiB.
   *
   * A socket cannot slow its sender down. Each message counts as its length plus 64.
   */
  maxBufferedBytes?: number;
}

/** What `webSocket` returns: the `data` of each message, for one reader. */
export interface WebSocketSource<Message = string> extends AsyncIterableIterator<Message> {
  /** Resolves when the socket is open, and rejects if it never opens. */
  readonly opened: Promise<void>;
  /** Sends a message. Unless the socket is open, it returns false and sends nothing. */
  send: (message: string | ArrayBufferLike | ArrayBufferView | Blob) => boolean;
}

function sizeOf(data: unknown): number {
  const { byteLength, size, length } = data as Partial<Record<string, number>>;
  return (byteLength ?? size ?? length ?? 0) + MESSAGE_OVERHEAD_BYTES;
}

function closeError(code: number, reason: string, detail = reason): Error {
  // Some runtimes quote the URL, whose query or user part may hold a secret.
  const why = detail && `: ${detail.replace(/\?\S+|\/\/[^\s/]*@/g, "")}`;
  return Object.assign(new Error(`the WebSocket closed with code ${code}${why}`), { code, reason });
}

function createSocket(url: string | URL, options: WebSocketOptions): WebSocket {
  const { protocols, WebSocket: Socket = globalThis.WebSocket } = options;
  if (typeof Socket !== "function") {
    const why = 'this runtime has no WebSocket. Pass that of the "ws" package: { WebSocket }.';
    throw new FinalError("invalid-input", why);
  }
  try {
    return new Socket(String(url), protocols) as WebSocket;
  } catch (cause) {
    // Its message would quote the URL.
    const why = `the WebSocket's URL or protocols were refused with a ${(cause as Error)?.name}`;
    throw new FinalError("invalid-input", why);
  }
}

/**
 * Opens a WebSocket, and gives its messages as an async iterable. It ends when the socket closes with
 * code 1000, and otherwise throws an error that has the `code` and `reason`. `Message` is `string` by
 * default: name another type if the server sends binary frames.
 *
 * A generator that wraps it hides `send` and `opened`, and counts as connected at once. Parse
 * messages in `reduce` or `onMessage` instead.
 * @throws Error if there is no `WebSocket` class, or it refuses the URL.
 */
export function webSocket<Message = string>(
  url: string | URL,
  options: WebSocketOptions = {},
): WebSocketSource<NoInfer<Message>> {
  const { signal, maxBufferedBytes = DEFAULT_MAX_BUFFERED_BYTES } = options;
  if (typeof maxBufferedBytes !== "number" || !(maxBufferedBytes > 0)) {
    throw new FinalError("invalid-input", "maxBufferedBytes must be a number above 0");
  }
  throwIfAborted(signal);
  const socket = createSocket(url, options);
  const inbox = new Inbox<{ data: Message; size: number }>();
  let bufferedBytes = 0;
  let failToOpen!: (error: unknown) => void;
  const opened = new Promise<void>((resolve, reject) => {
    failToOpen = reject;
    socket.addEventListener("open", () => resolve());
  });
  // The iteration throws the same error, so nobody has to wait for this.
  opened.catch(() => {});
  const stopListening = onAbort(signal, () => {
    inbox.discard(abortReason(signal!));
    end(abortReason(signal!));
  });

  function end(error?: unknown): void {
    stopListening();
    inbox.end(error);
    failToOpen(error ?? new Error("the WebSocket was closed before it opened"));
    if (socket.readyState <= OPEN) socket.close(NORMAL_CLOSURE);
  }

  socket.addEventListener("message", ({ data }: MessageEvent<Message>) => {
    if (inbox.isEnded) return;
    const size = sizeOf(data);
    // One message alone is never too much: it is in memory already.
    if (!inbox.isEmpty && bufferedBytes + size > maxBufferedBytes) {
      const why = `the WebSocket's unread messages are over maxBufferedBytes (${maxBufferedBytes}). Read them faster, or raise it.`;
      return end(new FinalError("invalid-response", why));
    }
    bufferedBytes += size;
    inbox.push({ data, size });
  });
  socket.addEventListener("close", ({ code, reason }) => {
    end(code === NORMAL_CLOSURE ? undefined : closeError(code, reason));
  });
  // Not every runtime follows this with a close. Without a listener, `ws` would end the process.
  socket.addEventListener("error", (event) => {
    if (!inbox.isEnded) end(closeError(ABNORMAL_CLOSURE, "", (event as ErrorEvent).message));
  });

  const source: WebSocketSource<Message> = {
    opened,
    [Symbol.asyncIterator]: () => source,

    send(message) {
      if (socket.readyState !== OPEN) return false;
      socket.send(message);
      return true;
    },

    async next() {
      const step = await inbox.next();
      if (step.done) return step;
      bufferedBytes -= step.value.size;
      return { done: false, value: step.value.data };
    },

    async return() {
      inbox.discard();
      end();
      return { done: true, value: undefined };
    },
  };
  return source;
}
