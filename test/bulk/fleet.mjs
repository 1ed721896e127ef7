import { seeded } from "./virtual-time.mjs";

/** Runs each step after its delay, and never before an earlier one, as one connection does. */
function createLine(chooseDelay) {
  const steps = [];
  function runDue() {
    while (steps[0]?.at <= performance.now()) steps.shift().run();
  }
  return (run) => {
    const delay = chooseDelay();
    steps.push({ run, at: performance.now() + delay });
    if (delay) setTimeout(runDue, delay);
    else queueMicrotask(runDue);
  };
}

/**
 * One process's connection to `backend`, in virtual time. As with Redis, a command takes 1 to 5 ms
 * there and back, and messages come over a second connection.
 */
export function connectTo(backend, random) {
  const up = createLine(() => 1 + Math.floor(random() * 3));
  const [down, messages] = [0, 1].map(() => createLine(() => Math.floor(random() * 3)));
  const ask = (command) =>
    new Promise((resolve) =>
      up(() => {
        const reply = command();
        down(() => resolve(reply));
      }),
    );
  function listen(subscribe, listener) {
    let isListening = true;
    let stop;
    up(() => (stop = subscribe((text) => messages(() => isListening && listener(text)))));
    return () => {
      isListening = false;
      up(() => stop());
    };
  }
  function open(name) {
    const gate = backend.limits.open(name);
    async function take(...given) {
      const reply = await ask(() => gate.take(...given));
      if (typeof reply === "number") return reply;
      return { release: () => up(() => reply.release()), refund: () => up(() => reply.refund()) };
    }
    const peek = (...given) => ask(() => gate.peek(...given));
    return { take, peek, watch: (wake) => listen((deliver) => gate.watch(deliver), wake) };
  }
  const { storage, channel } = backend;
  const methods = Object.keys(storage).map((method) => [
    method,
    (...given) => ask(() => storage[method](...given)),
  ]);
  return {
    name: "delayedBackend",
    limits: { open },
    storage: Object.fromEntries(methods),
    channel: {
      publish: (topic, text) => ask(() => channel.publish(topic, text)),
      subscribe: (topic, listener) =>
        listen((deliver) => channel.subscribe(topic, deliver), listener),
    },
  };
}

/**
 * A client for `runJob` that deals the calls out to several, each with its own connection to
 * `backend`. Each of `members` takes such a connection, and gives a client for `runJob`.
 */
export const asFleet = (backend, seed, members) => (fetch, job) => {
  const random = seeded(seed + 1_000_000);
  const clients = members.map((member) => member(connectTo(backend, random))(fetch, job));
  return (request) => clients[request.call % clients.length](request);
};
