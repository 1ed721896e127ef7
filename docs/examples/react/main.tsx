import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { mountPanel } from "../panel";
import { App } from "./app";

mountPanel();
createRoot(document.getElementById("app")!).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
