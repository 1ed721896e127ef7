import { redirect, unstable_rethrow } from "next/navigation";
import { cookieOf, createClient } from "../../visit";
import { url, userOf } from "../visitors";

let thrown: unknown;
const client = createClient(url, {
  userOf,
  async headers() {
    try {
      return cookieOf((await userOf()) ?? redirect("/sign-in"));
    } catch (error) {
      throw (thrown = error);
    }
  },
});

export default async function Page({ searchParams }: { searchParams: Promise<{ raw?: string }> }) {
  const { raw } = await searchParams;
  const { data, error } = await client.api("echo/:label").GET({ params: { label: "account" } });
  if (!raw) unstable_rethrow(error);
  const outcome = data ?? { kind: error?.kind, isCause: !!thrown && error?.cause === thrown };
  return <output>{JSON.stringify(outcome)}</output>;
}
