import { mountDevtools } from "headgate/devtools";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { mountPanel } from "../panel";
import { followChanges } from "../common/changes";
import { client } from "../common/client";
import { App } from "./app";

mountPanel();
mountDevtools(client);
followChanges();
createRoot(document.getElementById("app")!).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
