import type { ReactNode } from "react";
import { explain } from "../common/format";
import { canCancel, uploads, type Upload } from "../common/uploads";

export function UploadRow({ task }: { task: Upload }): ReactNode {
  const { id, status, input, progress, error } = task;

  return (
    <li className="row upload">
      <span className="title">{input.query.name}</span>
      {error ? (
        <p className="error bar">
          <span className="grow" role="alert">
            {explain(error)}
          </span>
          <button onClick={() => uploads.retry(id)}>Retry</button>
          <button onClick={() => uploads.remove(id)}>Discard</button>
        </p>
      ) : (
        <>
          <progress
            aria-label={input.query.name}
            value={progress?.loaded ?? 0}
            max={progress?.total}
          />
          {canCancel(task) ? (
            <button onClick={() => uploads.remove(id)}>Cancel</button>
          ) : (
            <span className="badge" data-tone={status === "success" ? "done" : "sending"}>
              {status === "success" ? "Done" : "Saving"}
            </span>
          )}
        </>
      )}
    </li>
  );
}
