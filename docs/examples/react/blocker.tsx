import type { ReactNode } from "react";
import { describeBlocker } from "../common/format";
import { useRead } from "./api";

export function Blocker({ id }: { id: number }): ReactNode {
  const { data } = useRead((api) => api("issues/:id").GET({ params: { id } }));

  return (
    <a className="link" href={`#/issues/${id}`}>
      {describeBlocker(id, data?.status)}
    </a>
  );
}
