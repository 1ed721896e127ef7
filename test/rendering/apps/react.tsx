import { create } from "headgate/react";
import { Suspense, useEffect, useState } from "react";
import { client, read } from "./client";

export const { useRead, useSuspenseRead, useClient, Provider } = create(client);

/** Shows a read's state, and marks itself once it has hydrated. */
function Line({ id, state: { data, fetching, stale, updatedAt } }) {
  const [live, setLive] = useState(false);
  useEffect(() => setLive(true), []);
  return (
    <p id={id} data-live={live} title={`${fetching} ${stale} ${updatedAt}`}>
      {data}
    </p>
  );
}

const Profile = ({ id }) => <Line id={id} state={useRead(read("profile"))} />;
const Orders = () => <Line id="orders" state={useSuspenseRead(read("orders"))} />;

export function App() {
  const { invalidate } = useClient();
  return (
    <html>
      <head>
        <link rel="icon" href="data:," />
      </head>
      <body>
        <Profile id="profile" />
        <script type="application/ld+json" dangerouslySetInnerHTML={{ __html: "{}" }} />
        <Suspense fallback={<p id="waiting">waiting</p>}>
          <Orders />
          <Profile id="again" />
        </Suspense>
        <button onClick={() => invalidate("orders")}>Refresh</button>
      </body>
    </html>
  );
}
