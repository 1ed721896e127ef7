import type { ChannelPort } from "headgate/flow";
import { createTopics } from "../topics";

/** The channel port over the `BroadcastChannel` called `name`. Without one it reaches this tab only. */
export function createBroadcast(name: string): ChannelPort {
  let listening: BroadcastChannel | undefined;
  const gapListeners = createTopics<[]>((deliver) => {
    // A page hears nothing while it is frozen or in the back-forward cache.
    const resume = (): void => deliver("");
    const show = (event: PageTransitionEvent): unknown => event.persisted && resume();
    globalThis.document?.addEventListener?.("resume", resume);
    globalThis.addEventListener?.("pageshow", show);
    return () => {
      globalThis.document?.removeEventListener?.("resume", resume);
      globalThis.removeEventListener?.("pageshow", show);
    };
  });

  const open = (): BroadcastChannel | undefined => {
    if (typeof BroadcastChannel === "undefined") return;
    const channel = new BroadcastChannel(name);
    (channel as { unref?(): void }).unref?.();
    return channel;
  };

  const topics = createTopics<[message: string]>((deliver) => {
    listening = open();
    listening?.addEventListener("message", ({ data }) => {
      const [topic, message]: unknown[] = Array.isArray(data) ? data : [];
      if (typeof topic === "string" && typeof message === "string") deliver(topic, message);
    });
    return () => {
      listening?.close();
      listening = undefined;
    };
  });

  return {
    publish(topic, message) {
      const channel = listening ?? open();
      channel?.postMessage([topic, message]);
      if (channel !== listening) channel?.close();
      topics.deliver(topic, message);
    },
    subscribe(topic, listener, onGap) {
      const stopListening = topics.subscribe(topic, listener);
      const stopWatching = onGap && gapListeners.subscribe("", onGap);
      return () => {
        stopListening();
        stopWatching?.();
      };
    },
  };
}
