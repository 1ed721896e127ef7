import { load } from "./measure.mjs";

const { Headgate } = await load("index");

/** Waits for the next turn of the event loop. */
export const nextTurn = () => new Promise(setImmediate);

/**
 * A client with default options, whose responses arrive one by one, each in a turn of the event
 * loop. `answer` is given the URL and the method, and returns a response or the data for one.
 */
export function createClient(plugins, answer) {
  let last = Promise.resolve();
  async function fetch(url, { method }) {
    last = last.then(nextTurn);
    await last;
    const answered = answer(new URL(url), method);
    return answered instanceof Response ? answered : Response.json(answered);
  }
  return new Headgate("https://api.example.com", { fetch }).use(plugins);
}

/** Resolves when a subscriber of `observer` is shown a state that `isDone` accepts. */
export function until(observer, isDone) {
  return new Promise((resolve) => {
    observer.subscribe(() => isDone(observer.getSnapshot()) && resolve());
  });
}
