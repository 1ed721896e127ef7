import { Headgate } from "headgate";
import { create } from "headgate/angular";
import { cachePlugin } from "headgate/plugins";

type Api = { orders: { GET: { data: string[] }; POST: { data: string } } };

// Exported, so that the functions' types must be nameable in a declaration file.
export const { injectRead, injectWrite, ...others } = create(
  new Headgate<Api>("/api").use([cachePlugin()]),
);

export class Orders {
  readonly functions = create(new Headgate<Api>("/api"));
  readonly list = injectRead((api) => api("orders").GET(), { staleTime: 1 });
  readonly add = injectWrite((api) => api("orders").POST);
}
