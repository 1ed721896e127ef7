import type { Client } from "headgate";
import { create } from "headgate/react";
import {
  Activity,
  Component,
  memo,
  Profiler,
  Suspense,
  useEffect,
  useId,
  useLayoutEffect,
  useState,
  type ReactNode,
} from "react";
import { selectorOf, type Resource } from "../resources";
import type { Body } from "../server";

/** One place on the page. A new `id` mounts a new component there. */
export interface Slot {
  id: number;
  resource: Resource;
  suspends: boolean;
  keepsPrevious: boolean;
  hidden: boolean;
}

/** What a component has put on the page. */
export interface Shown {
  component: string;
  resource: string;
  body?: Body;
  stale?: boolean;
  isPrevious?: boolean;
  fetching?: boolean;
  failed?: boolean;
}

const show = (shown: Shown) => <p>{JSON.stringify(shown)}</p>;

class Boundary extends Component<{ children: ReactNode; resource: string }> {
  override state = { failed: false };
  static getDerivedStateFromError = () => ({ failed: true });
  override render() {
    const { resource, children } = this.props;
    return this.state.failed ? show({ component: "boundary", resource, failed: true }) : children;
  }
}

/** What a user could see. Suspense and Activity hide elements, and leave them in place. */
export const visibleIn = (container: HTMLElement): Shown[] =>
  [...container.querySelectorAll("p")]
    .filter(({ style }) => style.display !== "none")
    .map(({ textContent }) => JSON.parse(textContent));

/** A page of slots. `onCommit` runs in every commit, once the DOM has changed. */
export function createApp(client: Client, onCommit: () => void, eraNow: () => number) {
  const { useRead, useSuspenseRead } = create(client);
  const committedIn = new Map<string, number>();
  const subscribed = new Set<string>();
  /** React subscribes a component some time after its commit, and until then it can hear of nothing. */
  const hasMissedChange = (id: string) => !subscribed.has(id) && committedIn.get(id)! < eraNow();
  const app = { Page, hasMissedChange, setSlots: (() => {}) as (slots: Slot[]) => void };

  function useShown({ name }: Resource, { data, stale, isPrevious, fetching, error }) {
    const state = { body: data, stale, isPrevious, fetching, failed: !!error };
    const id = useId();
    useLayoutEffect(() => void committedIn.set(id, eraNow()));
    useEffect(() => (subscribed.add(id), () => void subscribed.delete(id)), [id]);
    return show({ component: id, resource: name, ...state });
  }

  // Memoized, so that only the library can make them render again.
  const Read = memo(function Read({ resource, keepsPrevious }: Omit<Slot, "hidden">) {
    return useShown(resource, useRead(selectorOf(resource), { keepPreviousData: keepsPrevious }));
  });
  const SuspenseRead = memo(function SuspenseRead({ resource }: Omit<Slot, "hidden">) {
    return useShown(resource, useSuspenseRead(selectorOf(resource)));
  });

  function Page() {
    const [slots, setSlots] = useState<Slot[]>([]);
    app.setSlots = setSlots;
    return (
      <Profiler id="page" onRender={onCommit}>
        {slots.map(({ hidden, ...slot }) => {
          const { name } = slot.resource;
          return (
            <Activity key={slot.id} mode={hidden ? "hidden" : "visible"}>
              <Boundary resource={name}>
                <Suspense fallback={show({ component: "fallback", resource: name })}>
                  {slot.suspends ? <SuspenseRead {...slot} /> : <Read {...slot} />}
                </Suspense>
              </Boundary>
            </Activity>
          );
        })}
      </Profiler>
    );
  }

  return app;
}
