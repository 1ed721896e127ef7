import type { RequestError } from "headgate";
import { explain } from "../shared/format";
import type { Problem } from "../shared/schema";

export function Failure({ error }: { error: RequestError<Problem> | undefined }) {
  return (
    error && (
      <p className="error" role="alert">
        {explain(error)}
      </p>
    )
  );
}
