import { Headgate } from "headgate";
import { cachePlugin, pollingPlugin } from "headgate/plugins";
import { create } from "headgate/react";

type Api = { orders: { GET: { data: string[] }; POST: { data: string } } };
const client = new Headgate<Api>("/api").use([cachePlugin(), pollingPlugin()]);

// Exported, so that the hooks' types must be nameable in a declaration file.
export const { useRead, useWrite, ...others } = create(client);
export const useList = () => useRead((api) => api("orders").GET());
export const useAdd = () => useWrite((api) => api("orders").POST);

export function useOrders(): string[] | undefined {
  // @ts-expect-error: the option needs the retry plugin
  useRead((api) => api("orders").GET(), { retries: 1 });
  return useRead((api) => api("orders").GET(), { staleTime: 1, pollingInterval: 1 }).data;
}

// A wrapper spells out a hook's parameters, and so needs a name for each of their types.
declare function wrap<Input extends unknown[], Output>(
  hook: (...input: Input) => Output,
): (...input: Input) => Output;
export const wrapped = [
  wrap(useRead),
  wrap(useWrite),
  wrap(others.useReads),
  wrap(others.usePages),
  wrap(others.useQueue),
  wrap(others.useSSE),
] as const;
export const useName = () => useRead((api) => api.read(["name"], () => "Ada"));
