"use client";
import { hydrate } from "headgate";
import { create } from "headgate/react";
import { useState, type ReactNode } from "react";
import { client } from "../client";

export const { useRead, useWrite, useClient, Provider } = create(client);

export function Hydrate({ state, children }: { state: string; children: ReactNode }) {
  const outer = useClient();
  // On the server, all visitors share the module-level client.
  const [own] = useState(() =>
    typeof document === "undefined" && outer === client ? client.fork({ gcTime: 0 }) : outer,
  );
  hydrate(own, state);
  return <Provider client={own}>{children}</Provider>;
}
