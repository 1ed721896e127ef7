import type { Result } from "headgate";
import { writeFrom } from "./refusal";
import { showNewestIssues } from "./route";
import type { Label, NewIssue } from "./schema";

/** The fields of the form for a new issue. The server checks them. */
function readIssue(form: HTMLFormElement): NewIssue {
  const fields = new FormData(form);
  return {
    title: String(fields.get("title")),
    description: String(fields.get("description")),
    label: fields.get("label") as Label,
  };
}

/** Online, the form waits for the server's verdict. Offline, it closes once the issue is stored. */
export async function submitIssue(
  form: HTMLFormElement,
  create: (input: { body: NewIssue; tempId: string; onQueued(): void }) => Promise<Result>,
): Promise<void> {
  // The user may have moved on by the time the server answers.
  const close = (): void => void (form.isConnected && showNewestIssues());
  const onQueued = (): void => void (navigator.onLine || close());
  const body = readIssue(form);
  const result = await writeFrom(form, (tempId) => create({ body, tempId, onQueued }));
  if (result.ok) close();
}
