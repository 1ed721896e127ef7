import { dehydrate } from "headgate";
import { headers } from "next/headers";
import { client } from "../client";

export async function load(read: (api: typeof client.api) => Promise<unknown>) {
  const cookie = (await headers()).get("cookie") ?? undefined;
  const fork = client.fork({ baseUrl: process.env.API_URL, headers: { cookie } });
  try {
    await read(fork.api);
    return dehydrate(fork);
  } finally {
    await fork.dispose();
  }
}
