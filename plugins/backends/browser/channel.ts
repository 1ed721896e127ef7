import type { ChannelPort } from "headgate/flow";
import { createTopics } from "../topics";

/** The only topic of the gap listeners. */
const GAP = "gap";

/** Calls `onResume` when the page was frozen or in the back-forward cache, and so missed messages. */
function watchPageResume(onResume: () => void): () => void {
  const onPageShow = (event: PageTransitionEvent): void => {
    if (event.persisted) onResume();
  };
  globalThis.document?.addEventListener?.("resume", onResume);
  globalThis.addEventListener?.("pageshow", onPageShow);
  return () => {
    globalThis.document?.removeEventListener?.("resume", onResume);
    globalThis.removeEventListener?.("pageshow", onPageShow);
  };
}

function openChannel(name: string): BroadcastChannel | undefined {
  if (typeof BroadcastChannel === "undefined") return undefined;
  const channel = new BroadcastChannel(name);
  // On Node, an open channel would keep the process alive.
  (channel as { unref?(): void }).unref?.();
  return channel;
}

/** The channel port over the `BroadcastChannel` called `name`. Without one it reaches this tab only. */
export function createBroadcastPort(name: string): ChannelPort {
  /** Open only while there are subscribers. */
  let sharedChannel: BroadcastChannel | undefined;
  const gaps = createTopics<[]>((deliver) => watchPageResume(() => deliver(GAP)));

  const topics = createTopics<[message: string]>((deliver) => {
    sharedChannel = openChannel(name);
    sharedChannel?.addEventListener("message", ({ data }) => {
      if (!Array.isArray(data)) return;
      const [topic, message]: unknown[] = data;
      if (typeof topic === "string" && typeof message === "string") deliver(topic, message);
    });
    return () => {
      sharedChannel?.close();
      sharedChannel = undefined;
    };
  });

  return {
    publish(topic, message) {
      const channel = sharedChannel ?? openChannel(name);
      channel?.postMessage([topic, message]);
      if (channel !== sharedChannel) channel?.close();
      // A `BroadcastChannel` does not receive its own messages.
      topics.deliver(topic, message);
    },
    subscribe(topic, listener, onGap) {
      const unsubscribe = topics.subscribe(topic, listener);
      const unsubscribeFromGaps = onGap ? gaps.subscribe(GAP, onGap) : undefined;
      return () => {
        unsubscribe();
        unsubscribeFromGaps?.();
      };
    },
  };
}
