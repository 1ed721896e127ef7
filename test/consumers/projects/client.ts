import { Headgate } from "headgate";
import { browserBackend } from "headgate/backends";
import type { Api } from "./api";
import { everyPlugin } from "./plugins";

export const client = new Headgate<Api>("/api").use(
  everyPlugin({
    backend: browserBackend(),
    auth: { refresh: ({ signal }) => fetch("/api/session", { method: "POST", signal }) },
  }),
);
