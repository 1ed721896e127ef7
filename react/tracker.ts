/** An observer's state, whatever its fields. */
export type State = Record<PropertyKey, unknown>;

/** What a hook returns for one state: `values`, behind a proxy that notes what is read. */
export interface Frame {
  state: State;
  values: State;
  result: State;
}

/**
 * Makes the function that moves a frame on to `state`. It gives a new frame only when a field that
 * has been read differs. Every frame also holds `actions`.
 */
export function createTracker(actions?: object): (frame: Frame | undefined, state: State) => Frame {
  const fieldsRead = new Set<PropertyKey>();
  const get = (values: State, field: PropertyKey): unknown => {
    fieldsRead.add(field);
    return values[field];
  };
  return (frame, state) => {
    if (frame && [...fieldsRead].every((field) => Object.is(frame.state[field], state[field]))) {
      // A field that is first read later, as in an event handler, must still be up to date.
      frame.state = state;
      Object.assign(frame.values, state);
      return frame;
    }
    const values = Object.assign({}, state, actions);
    return { state, values, result: new Proxy(values, { get }) };
  };
}
