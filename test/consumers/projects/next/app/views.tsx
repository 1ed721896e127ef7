"use client";
import Link from "next/link";
import { useEffect, useState } from "react";
import { useRead, useWrite } from "./hooks";

export function Orders() {
  const { data } = useRead((api) => api("orders").GET());
  const { trigger } = useWrite((api) => api("orders").POST);
  const [hydrated, setHydrated] = useState(false);
  useEffect(() => setHydrated(true), []);
  return (
    <>
      <ul>
        {data?.map(({ id, item, status }) => (
          <li key={id}>
            <Link href={`/orders/${id}`}>{`${item}: ${status}`}</Link>
          </li>
        ))}
      </ul>
      <button disabled={!hydrated} onClick={() => trigger({ body: { item: "Zoë & </script>" } })}>
        Add
      </button>
    </>
  );
}

export function Order({ id }: { id: string }) {
  const { data } = useRead((api) => api("orders/:id").GET({ params: { id } }));
  const { trigger } = useWrite((api) => api("orders/:id").PATCH);
  return (
    <>
      <h1>
        {data?.item}: {data?.status}
      </h1>
      <button onClick={() => trigger({ params: { id }, body: { status: "shipped" } })}>Ship</button>
    </>
  );
}
