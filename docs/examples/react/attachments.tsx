import { useEffect, useSyncExternalStore, type ChangeEvent, type ReactNode } from "react";
import { formatSize } from "../common/format";
import { sampleFiles } from "../common/samples";
import { removeListedUploads, unlistedUploads, upload, uploads } from "../common/uploads";
import { useRead } from "./api";
import { Failure } from "./failure";
import { UploadRow } from "./upload-row";

export function Attachments({ id }: { id: string }): ReactNode {
  const files = useRead((api) => api("issues/:id/files").GET({ params: { id } }));
  const { tasks } = useSyncExternalStore(uploads.subscribe, uploads.getSnapshot);
  const unlisted = unlistedUploads(tasks, id, files.data);
  useEffect(() => removeListedUploads(id, files.data), [id, files.data]);

  function choose({ target }: ChangeEvent<HTMLInputElement>): void {
    upload(id, target.files ?? []);
    target.value = "";
  }

  return (
    <>
      <div className="bar">
        <h2>
          Attachments {files.data?.length === 0 && !unlisted.length && <small>None yet</small>}
        </h2>
        <button onClick={() => upload(id, sampleFiles())}>Upload samples</button>
        <label className="button">
          Choose files <input type="file" multiple onChange={choose} />
        </label>
      </div>
      <Failure error={files.error} retry={files.trigger} />
      <ul className="card" aria-label="Attachments">
        {files.data?.map((file) => (
          <li className="row" key={file.id}>
            <span className="title">{file.name}</span>
            <small>{formatSize(file.size)}</small>
          </li>
        ))}
      </ul>
      <ul className="card" aria-label="Uploads">
        {unlisted.map((task) => (
          <UploadRow key={task.id} task={task} />
        ))}
      </ul>
    </>
  );
}
