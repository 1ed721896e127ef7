/** What every observer has. It does nothing until it is subscribed to. */
export interface Observable<State> {
  /** The current state. It is the same object until a field changes. */
  getSnapshot(): State;
  /** Calls `listener` after each change. Returns the function that unsubscribes. */
  subscribe(listener: () => void): () => void;
}

/** State that follows a selector and options. The hooks and inject functions bind one each. */
export interface Observer<State, Select, Options> extends Observable<State> {
  /** Takes a new selector and new options, which replace the old ones. */
  update(selector: Select, options?: Options): void;
  /**
   * For adapters that render before they commit: a function that gives the state as it would be
   * after `update`, and changes nothing. Pass it `true` while rendering or hydrating a server page.
   * It is the same function as the last time only while there is nothing for `update` to do.
   */
  preview(selector: Select, options?: Options): (rendering?: boolean) => State;
}

/** An observer as the core's adapters see it. */
export interface CoreObserver<State, Select, Options> extends Observer<State, Select, Options> {
  /** The first call may leave out the arguments that the observer was made with, and then builds no request. */
  preview(selector?: Select, options?: Options): (rendering?: boolean) => State;
}
