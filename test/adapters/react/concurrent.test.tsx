import { fireEvent, render } from "@testing-library/react";
import { dehydrate, hydrate } from "headgate";
import { cachePlugin, prefetchPlugin } from "headgate/plugins";
import { create } from "headgate/react";
import { startTransition, Suspense, useEffect, useLayoutEffect, useState, version } from "react";
import { expect, inject, test, vi } from "vitest";
import { elapse, setUp, until } from "../harness";

const order = (id) => (api) => api("orders/:id").GET({ params: { id } });
const never = new Promise(() => {});

function start() {
  const network = setUp([cachePlugin(), prefetchPlugin()], { answer: ({ path }) => path });
  return { ...network, ...create(network.client) };
}

test("the project runs the React that it names", () => {
  expect(`react${parseInt(version)}`).toBe(inject("adapter"));
});

test("a suspended transition sends nothing, and the screen keeps following its own key", async () => {
  const { useRead, client, sent } = start();
  const rendered: unknown[] = [];
  let setId;
  function Order() {
    const [id, set] = useState(1);
    setId = set;
    const { data } = useRead(order(id));
    rendered.push([id, data]);
    if (id === 2) throw never;
    return `${id}: ${data}`;
  }
  const { container } = render(
    <Suspense fallback="waiting">
      <Order />
    </Suspense>,
  );
  await until(() => expect(container.textContent).toBe("1: orders/1"));
  startTransition(() => setId(2));
  await until(() => expect(rendered).toContainEqual([2, undefined]));
  client.setData(order(1), "changed");
  await until(() => expect(container.textContent).toBe("1: changed"));
  expect(rendered.filter(([id, data]) => id === 2 && data)).toEqual([]);
  expect(sent).toHaveLength(1);
});

test("a tree that never commits sends nothing and stores nothing", async () => {
  const { useRead, client, sent } = start();
  function Stuck() {
    useRead(order(1));
    throw never;
  }
  render(
    <Suspense>
      <Stuck />
    </Suspense>,
  );
  await elapse();
  expect([sent, [...client.host.store.entries()]]).toEqual([[], []]);
});

test("data that changes in the middle of a transition never tears", async () => {
  const { useRead, client } = start();
  client.setData(order(1), "old");
  const commits: string[] = [];
  const Reader = () => useRead(order(1), { enabled: false }).data;
  function Interloper() {
    useState(() => client.setData(order(1), "new"));
    return " ";
  }
  let show;
  function App() {
    const [shown, set] = useState(false);
    show = set;
    useLayoutEffect(() => void (shown && commits.push(document.body.textContent)));
    return shown && [<Reader key="a" />, <Interloper key="b" />, <Reader key="c" />];
  }
  render(<App />);
  startTransition(() => show(true));
  await until(() => expect(commits).toEqual(["new new"]));
});

test.each([useEffect, useLayoutEffect])(
  "a child's effect acts on its parent's new selector",
  async (useAnyEffect) => {
    const { useRead, sent } = start();
    function Child({ id, trigger }) {
      useAnyEffect(() => void trigger(), [id]);
      return null;
    }
    const Parent = ({ id }) => (
      <Child id={id} trigger={useRead(order(id), { enabled: false }).trigger} />
    );
    const { rerender } = render(<Parent id={1} />);
    await elapse();
    rerender(<Parent id={2} />);
    await elapse();
    expect(sent.map(({ path }) => path)).toEqual(["orders/1", "orders/2"]);
  },
);

test("a field first read in an event handler is up to date", async () => {
  const { useRead } = start();
  let read;
  const Silent = () => void (read = useRead(order(1)));
  render(<Silent />);
  await elapse();
  expect(read.data).toBe("orders/1");
});

test("another client in the Provider replaces the data in the same frame", async () => {
  const { useRead, Provider, client } = start();
  const [ada, bo] = [client.fork(), client.fork()];
  ada.setData(order(1), "Ada's");
  const frames: unknown[] = [];
  const Reader = () => void frames.push(useRead(order(1), { enabled: false }).data);
  const { rerender } = render(
    <Provider client={ada}>
      <Reader />
    </Provider>,
  );
  rerender(
    <Provider client={bo}>
      <Reader />
    </Provider>,
  );
  expect(frames).toEqual(["Ada's", undefined]);
});

test("hydrate during a render updates mounted readers without a warning", async () => {
  const { useRead, client } = start();
  const fork = client.fork();
  fork.setData(order(1), "rendered");
  const state = dehydrate(fork);
  const Reader = () => useRead(order(1), { enabled: false }).data;
  const Page = ({ state }) => void hydrate(client, state);
  const { container, rerender } = render(
    <>
      <Reader />
      <Page state={undefined} />
    </>,
  );
  rerender(
    <>
      <Reader />
      <Page state={state} />
    </>,
  );
  await until(() => expect(container.textContent).toBe("rendered"));
});

test("the prefetch props work on a real link", async () => {
  const { usePrefetch, sent } = start();
  const Link = () => <a href="/orders/1" {...usePrefetch(order(1))} />;
  fireEvent.pointerEnter(render(<Link />).getByRole("link"));
  await until(() => expect(sent).toHaveLength(1));
});

test("markup that hydrates long after its data still matches, and then refetches", async () => {
  vi.useFakeTimers();
  const { useRead, client } = start();
  const fork = client.fork();
  fork.setData(order(1), "rendered");
  hydrate(client, dehydrate(fork));
  await elapse(60_000);
  const frames: unknown[] = [];
  function Reader() {
    const { data, fetching } = useRead(order(1));
    frames.push(data);
    return <p>{`${data} ${fetching}`}</p>;
  }
  const container = document.createElement("div");
  container.innerHTML = "<p>rendered false</p>";
  render(<Reader />, { container, hydrate: true });
  await elapse();
  expect([frames[0], container.textContent]).toEqual(["rendered", "orders/1 false"]);
});
