import { fromLink } from "headgate";
import { create } from "headgate/react";
import { StrictMode, Suspense, useState } from "react";
import { createRoot } from "react-dom/client";
import { client } from "../client";

const { useRead, useSuspenseRead, useWrite, usePages } = create(client);

function Count() {
  const { data } = useRead((api) => api("orders").GET(), { select: (orders) => orders.length });
  return <h1>{data} orders</h1>;
}

function Detail({ id }: { id: number }) {
  const { data } = useSuspenseRead((api) => api("orders/:id").GET({ params: { id } }), {
    staleTime: 600_000,
  });
  return <h2>{data.item}</h2>;
}

function Archive() {
  const { data, canFetchNext, fetchNext } = usePages((api) => api("archive").GET(), {
    next: fromLink("next"),
  });
  return (
    <>
      <output>{data?.map((post) => post.id).join()}</output>
      <button disabled={!canFetchNext} onClick={fetchNext}>
        More
      </button>
    </>
  );
}

function App() {
  const [chosen, choose] = useState<number>();
  const [showsArchive, showArchive] = useState(false);
  const { data, error } = useRead((api) => api("orders").GET());
  const { trigger, loading } = useWrite((api) => api("orders").POST);
  if (error) return <p role="alert">{error.message}</p>;
  return (
    <>
      <Count />
      <ul>
        {data?.map(({ id, item, status }) => (
          <li key={id} onClick={() => choose(id)}>
            {item}: {status}
          </li>
        ))}
      </ul>
      <button disabled={loading} onClick={() => trigger({ body: { item: "Zoë & <b>" } })}>
        Add
      </button>
      <Suspense fallback="Loading…">{chosen && <Detail id={chosen} />}</Suspense>
      {showsArchive ? <Archive /> : <button onClick={() => showArchive(true)}>Archive</button>}
    </>
  );
}

createRoot(document.getElementById("root")!).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
