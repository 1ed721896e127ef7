// What the checks of the browsers and of React Native share.

/** Bytes that are not valid UTF-8, so that any detour through text changes them. */
export const someBytes = (length) => Uint8Array.from({ length }, (_, index) => index % 251);

export const pause = (delay) => new Promise((resolve) => setTimeout(resolve, delay));

/** Resolves to the first truthy answer of `ask`. */
export async function until(ask) {
  const deadline = Date.now() + 60_000;
  while (Date.now() < deadline) {
    const answer = await ask();
    if (answer) return answer;
    await pause(10);
  }
  throw new Error(`Never true: ${ask}`);
}

/** The data of a result, or else its error's kind and message. */
export const outcome = ({ ok, data, error }) => (ok ? data : `${error.kind}: ${error.message}`);

/** Runs `use` while `observer` has a subscriber, and gives it the getter of the state. */
export async function whileMounted(observer, use) {
  const stop = observer.subscribe(() => {});
  try {
    return await use(() => observer.getSnapshot());
  } finally {
    stop();
  }
}
