import { connection } from "next/server";
import { jobs, userOf } from "../../visitors";

export default async function Page({ params }: { params: Promise<{ name: string }> }) {
  await connection();
  const job = jobs[(await params).name];
  const outcome = await job((await userOf())!).catch(String);
  return <output>{JSON.stringify(outcome)}</output>;
}
