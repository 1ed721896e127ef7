import {
  observeRead,
  type AnyClient,
  type AnySchema,
  type ReadState,
  type Selector,
} from "headgate";

/** A selector for a plain GET. */
export function get(route: string, input: object = {}): Selector<AnySchema, unknown, never> {
  return (api) => api(route).GET(input);
}

/** A subscribed read observer, with every state that it has published. */
export function mount(
  client: AnyClient,
  selector: string | ReturnType<typeof get>,
  options: object = {},
) {
  const observer = observeRead<AnySchema, unknown, never, unknown, unknown, unknown>(
    client,
    typeof selector === "string" ? get(selector) : selector,
    options,
  );
  const frames: ReadState[] = [observer.getSnapshot()];
  const unmount = observer.subscribe(() => frames.push(observer.getSnapshot()));
  return {
    ...observer,
    frames,
    unmount,
    get state() {
      return observer.getSnapshot();
    },
  };
}
