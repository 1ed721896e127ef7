import { observeRead } from "headgate";

export const notes = (api) => api("notes").GET();

/** A subscribed reader of `notes`. It takes no snapshots, since each would ask a `scope` function. */
export function mount(client, options = {}) {
  const observer = observeRead(client, notes, options);
  observer.subscribe(() => {});
  return observer;
}
