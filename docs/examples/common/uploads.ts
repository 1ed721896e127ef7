import { observeQueue, xhrTransport } from "headgate";
import { behindSwitch } from "../panel/offline";
import { client } from "./client";
import type { Attachment } from "./schema";

/** One queue for the app. A component's own would lose its tasks when the user left the page. */
export const uploads = observeQueue(client, (api) => api("issues/:id/files").POST(), {
  concurrency: 2,
  // Unlike fetch, XMLHttpRequest reports how much of a body has been sent.
  transport: behindSwitch(xhrTransport()),
  invalidate: "self",
});

export type Upload = ReturnType<typeof uploads.getSnapshot>["tasks"][number];

export function upload(id: string, files: Iterable<File>): void {
  for (const file of files) {
    void uploads.trigger({ params: { id }, query: { name: file.name }, body: file });
  }
}

/** Once the last byte has gone, the server keeps the file even if the request is aborted. */
export function canCancel({ status, input, progress }: Upload): boolean {
  const { size } = input.body as Blob;
  return status === "pending" || (status === "running" && (progress?.loaded ?? 0) < size);
}

const isOfIssue = ({ input }: Upload, id: string): boolean => input.params.id === id;
const isListed = ({ data }: Upload, files: Attachment[] = []): boolean =>
  files.some((file) => file.id === data?.id);

/** An issue's uploads. A finished one stays in view until the refetched `files` have it. */
export function unlistedUploads(
  tasks: readonly Upload[],
  id: string,
  files: Attachment[] | undefined,
): Upload[] {
  return tasks.filter((task) => isOfIssue(task, id) && !isListed(task, files));
}

/** Frees the uploads that `files` has, since a task holds its file until it is removed. */
export function removeListedUploads(id: string, files: Attachment[] | undefined): void {
  for (const task of uploads.getSnapshot().tasks) {
    if (isOfIssue(task, id) && isListed(task, files)) uploads.remove(task.id);
  }
}
