// Each library's hook, and its ways to change one item and to fetch it again.
import { notifyManager, QueryClient, useQuery } from "@tanstack/react-query";
import { createUseRead } from "headgate/react";
import { useEffect, useState } from "react";
import useSWR, { mutate } from "swr";
import useSWRImmutable from "swr/immutable";
import { client, createQueryClient, items, loadItem, queryOf } from "../caches.mjs";
import { fetchItem, fetchJson } from "../network.mjs";

const { settings } = globalThis;

function headgate() {
  const useRead = createUseRead(client);
  const select = (id) => (api) => api("items/:id").GET({ params: { id } });
  return {
    useItem: (id) => useRead(select(id)).data,
    set: (id, item) => client.setData(select(id), item),
    refetch: (id) => client.invalidate(`items/${id}`),
  };
}

function tanstack() {
  const queryClient = createQueryClient({ notifyManager, QueryClient });
  return {
    useItem: (id) => useQuery(queryOf(id), queryClient).data,
    set: (id, item) => queryClient.setQueryData(queryOf(id).queryKey, item),
    refetch: (id) => queryClient.invalidateQueries({ queryKey: queryOf(id).queryKey }),
  };
}

function swr() {
  const useData = settings.immutable ? useSWRImmutable : useSWR;
  const keyOf = settings.urlKeys ? (id) => `/api/items/${id}` : (id) => ["items", id];
  const fetcher = settings.urlKeys ? fetchJson : ([, id]) => fetchItem(id);
  return {
    useItem: (id) => useData(keyOf(id), fetcher, settings.options).data,
    set: (id, item) => mutate(keyOf(id), item, { revalidate: false }),
    refetch: (id) => mutate(keyOf(id)),
  };
}

function floor() {
  const setters = new Map();
  return {
    useItem(id) {
      const [data, setData] = useState(items.get(id));
      useEffect(() => {
        setters.set(id, setData);
        if (!items.has(id)) void loadItem(id).then(setData);
        return () => setters.delete(id);
      }, [id]);
      return data;
    },
    set: (id, item) => setters.get(id)(item),
    // It compares nothing, and keeps what it has.
    refetch: fetchItem,
  };
}

export const library = { headgate, tanstack, swr, floor }[settings.library]();
