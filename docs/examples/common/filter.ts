import { setQuery } from "./route";
import type { Status } from "./schema";

/** Which issues the list shows. It is kept in the address, so it survives Back and a reload. */
export interface Filter {
  status: Status;
  text: string;
}

export function parseFilter(query: string): Filter {
  const fields = new URLSearchParams(query);
  return {
    status: fields.get("status") === "closed" ? "closed" : "open",
    text: fields.get("text") ?? "",
  };
}

export function setFilter({ status, text }: Filter): void {
  const fields = new URLSearchParams();
  if (status !== "open") fields.set("status", status);
  if (text) fields.set("text", text);
  setQuery(String(fields));
}
