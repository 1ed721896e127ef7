import { mountDevtools } from "headgate/devtools";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { mountPanel } from "../panel";
import { client } from "../common/client";
import { App } from "./app";

mountPanel();
mountDevtools(client);
createRoot(document.getElementById("app")!).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
