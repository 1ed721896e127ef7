import { Suspense } from "react";
import VisitorOrders from "../../../app/page";

export default function Page() {
  return (
    <Suspense fallback="Loading…">
      <VisitorOrders />
    </Suspense>
  );
}
