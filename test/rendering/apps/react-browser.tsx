import { hydrateStream } from "headgate";
import { StrictMode } from "react";
import { hydrateRoot } from "react-dom/client";
import { client } from "./client";
import { App } from "./react";

hydrateStream(client);
hydrateRoot(
  document,
  <StrictMode>
    <App />
  </StrictMode>,
);
