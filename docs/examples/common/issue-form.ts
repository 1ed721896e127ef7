import type { Label, NewIssue } from "./schema";

/** The fields of the form for a new issue. The server checks them. */
export function readIssue(form: HTMLFormElement): NewIssue {
  const fields = new FormData(form);
  return {
    title: String(fields.get("title")),
    description: String(fields.get("description")),
    label: fields.get("label") as Label,
  };
}
