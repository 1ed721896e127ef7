/**
 * Calls `stop` as soon as `generator` is told to return. Its own `finally` would run only after the
 * message that it is waiting for, and never if it has not started.
 */
export function onReturn<Item>(
  generator: AsyncGenerator<Item, void, undefined>,
  stop: () => void,
): AsyncGenerator<Item, void, undefined> {
  const finish = generator.return.bind(generator);
  generator.return = (value) => {
    stop();
    return finish(value);
  };
  return generator;
}
