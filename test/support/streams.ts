import { Headgate, type ClientOptions, type Plugin } from "headgate";
import { createNetwork, shuffled } from "./api";

/** A client whose every request is answered with an open event stream, unless `refuse` answers. */
export function setUpStreams<Added extends Plugin<string> = Plugin>(
  plugins: readonly Added[] = [],
  { refuse, ...options }: ClientOptions & { refuse?: (index: number) => Response | undefined } = {},
) {
  const streams: {
    write(chunk: string | Uint8Array): void;
    close(): void;
    drop(): void;
    isCancelled: boolean;
  }[] = [];
  const { sent, fetch } = createNetwork((_exchange, index) => {
    const refusal = refuse?.(index);
    if (refusal) return refusal;
    const body = new ReadableStream<Uint8Array>({
      start(controller) {
        streams[index] = {
          write: (chunk) =>
            controller.enqueue(typeof chunk === "string" ? new TextEncoder().encode(chunk) : chunk),
          close: () => controller.close(),
          drop: () => controller.error(new TypeError("terminated")),
          isCancelled: false,
        };
      },
      cancel: () => void (streams[index]!.isCancelled = true),
    });
    return new Response(body, { headers: { "content-type": "text/event-stream" } });
  });
  const client = new Headgate("/api", { fetch, ...options }).use(shuffled(plugins));
  return { client, sent, streams };
}
