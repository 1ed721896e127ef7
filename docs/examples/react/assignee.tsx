import type { ReactNode } from "react";
import { initialsOf } from "../common/format";
import { useRead } from "./api";

export function Assignee({ id }: { id: number | undefined }): ReactNode {
  // Each row reads its own user. The client makes one request of them all.
  const { data: user } = useRead(
    (api) => id !== undefined && api("users/:id").GET({ params: { id } }),
  );

  if (!user) return <span className="avatar" />;
  return (
    <span className="avatar" role="img" title={`Assigned to ${user.name}`}>
      {initialsOf(user.name)}
    </span>
  );
}
