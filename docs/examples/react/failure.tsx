import type { RequestError } from "headgate";
import { explain } from "../common/format";
import type { Problem } from "../common/schema";

interface Props {
  error: RequestError<Problem> | undefined;
  retry?: () => unknown;
}

export function Failure({ error, retry }: Props) {
  if (!error) return null;
  return (
    <p className="error bar" role="alert">
      {explain(error)}
      {retry && <button onClick={() => retry()}>Try again</button>}
    </p>
  );
}
