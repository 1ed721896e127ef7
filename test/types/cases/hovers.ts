import { Headgate, type FromOpenApi } from "headgate";
import * as angular from "headgate/angular";
import { cachePlugin } from "headgate/plugins";
import * as react from "headgate/react";
import type { paths } from "./shop.generated";
import type { Api, Problem } from "./support";

export const client = new Headgate<Api, Problem>("/api").use([cachePlugin()]);
export const result = await client.api("orders/:id").GET({ params: { id: 7 } });
export const { data, error } = await client.api("orders").GET();

const { useRead, useWrite } = react.create(client);
export const read = useRead((api) => {
  const call = api("orders/:id").GET({ params: { id: 7 } });
  return call;
});
export const { input } = useWrite((api) => api("orders").POST);
export const { data: signal } = angular.create(client).injectRead((api) => api("orders").GET());

const shop = new Headgate<FromOpenApi<paths>>("/api");
export const derived = await shop.api("orders/:id:cancel").POST({ params: { id: 1 } });
