import type { OutboxWrite, RequestError } from "headgate";
import type { NewIssue, Problem, Status } from "./schema";

/** Words a failure for the person at the screen. */
export function explain(error: RequestError<Problem>): string {
  if (error.kind === "http") return error.body?.message ?? `The server answered ${error.status}.`;
  if (error.kind === "refused") return "Not sent: the server needs a moment to recover.";
  if (error.kind === "network") return "The server cannot be reached.";
  return error.message;
}

/** Says what a queued write does. `all` has the titles of the issues that have no number yet. */
export function describeWrite(write: OutboxWrite, all: readonly OutboxWrite[]): string {
  const titleOf = ({ input }: OutboxWrite): string => `“${(input.body as NewIssue).title}”`;
  if (write.method === "POST") return `Create ${titleOf(write)}`;
  const { params, body } = write.input;
  const verb = (body as { status: Status }).status === "closed" ? "Close" : "Reopen";
  if (Number(params?.id)) return `${verb} #${params?.id}`;
  const creation = all.find(({ input }) => input.tempId === params?.id);
  return `${verb} ${creation ? titleOf(creation) : "a discarded issue"}`;
}

/** Why a queued write has failed, if it has. */
export function failureOf({ status, error }: OutboxWrite): string | undefined {
  return status === "failed" && error ? explain(error as RequestError<Problem>) : undefined;
}

/** Words the link to the issue that must be closed first. `status` is unknown while it loads. */
export function describeBlocker(id: number, status: Status | undefined): string {
  if (status === "open") return `Blocked by #${id}`;
  return status === "closed" ? `Depends on #${id}, which is closed` : `Depends on #${id}`;
}

export function initialsOf(name: string): string {
  return name.replace(/(\S)\S*\s*/g, "$1");
}

export function formatAge(time: number): string {
  const hours = Math.floor((Date.now() - time) / 3_600_000);
  if (hours < 1) return "just now";
  return hours < 24 ? `${hours} h ago` : `${Math.floor(hours / 24)} d ago`;
}

export function formatTime(time: number): string {
  return new Date(time).toLocaleTimeString();
}

export function formatSize(bytes: number): string {
  return bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
