import { xhrTransport } from "headgate";
import type { ChangeEvent } from "react";
import { explain, formatSize } from "../common/format";
import { sampleFiles } from "../common/samples";
import { behindSwitch } from "../panel/offline";
import { useQueue, useRead } from "./api";
import { Failure } from "./failure";

// Unlike fetch, XMLHttpRequest reports how much of a body has been sent.
const transport = behindSwitch(xhrTransport());

export function Attachments({ id }: { id: string }) {
  const files = useRead((api) => api("issues/:id/files").GET({ params: { id } }));
  const uploads = useQueue((api) => api("issues/:id/files").POST(), {
    concurrency: 2,
    transport,
    invalidate: "self",
  });
  // A finished upload stays in view until the refetched list has it.
  const unlisted = uploads.tasks.filter(
    (task) => !files.data?.some((file) => file.id === task.data?.id),
  );

  function upload(chosen: Iterable<File>) {
    for (const file of chosen) {
      void uploads.trigger({ params: { id }, query: { name: file.name }, body: file });
    }
  }

  function choose({ target }: ChangeEvent<HTMLInputElement>) {
    upload(target.files ?? []);
    target.value = "";
  }

  return (
    <>
      <div className="bar">
        <h2>
          Attachments {files.data?.length === 0 && !unlisted.length && <small>None yet</small>}
        </h2>
        <button onClick={() => upload(sampleFiles())}>Upload samples</button>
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
        {unlisted.map(({ id, status, input, progress, error }) => (
          <li className="row" key={id}>
            <span className="title">{input.query.name}</span>
            {error ? (
              <>
                <span className="error" role="alert">
                  {explain(error)}
                </span>
                <button onClick={() => uploads.retry(id)}>Retry</button>
              </>
            ) : (
              <progress
                aria-label={input.query.name}
                value={progress?.loaded ?? 0}
                max={progress?.total}
              />
            )}
            {status === "success" ? (
              <span className="badge" data-tone="done">
                Done
              </span>
            ) : (
              <button onClick={() => uploads.remove(id)}>Cancel</button>
            )}
          </li>
        ))}
      </ul>
    </>
  );
}
