"use client";
import { hydrate } from "headgate";
import { create } from "headgate/react";
import type { ReactNode } from "react";
import { client } from "../client";

export const { useRead, useWrite, useClient } = create(client);

export function Hydrate({ state, children }: { state: string; children: ReactNode }) {
  hydrate(useClient(), state);
  return children;
}
