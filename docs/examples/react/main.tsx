import { mountDevtools } from "headgate/devtools";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { mountPanel } from "../panel";
import { followChanges } from "../common/changes";
import { client } from "../common/client";
import { ignoreDoubleClicks } from "../common/double-click";
import { App } from "./app";

mountPanel();
mountDevtools(client);
followChanges();
ignoreDoubleClicks();
createRoot(document.getElementById("app")!).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
