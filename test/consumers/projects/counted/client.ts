import { Headgate, type Plugin } from "headgate";
import { browserBackend } from "headgate/backends";
import type { Api } from "./api";
import { everyPlugin } from "./plugins";

/** Logs when a fork is made and when it is disposed of, for the test to count. */
const logForks: Plugin<"log-forks"> = {
  name: "log-forks",
  setup({ forked }) {
    if (!forked) return {};
    console.log("fork made");
    return { dispose: () => console.log("fork disposed") };
  },
};

export const client = new Headgate<Api>("/api").use([
  ...everyPlugin({
    backend: browserBackend(),
    auth: { refresh: ({ signal }) => fetch("/api/session", { method: "POST", signal }) },
  }),
  logForks,
]);
