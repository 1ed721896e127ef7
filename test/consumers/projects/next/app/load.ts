import { dehydrate } from "headgate";
import { headers } from "next/headers";
import { connection } from "next/server";
import { client } from "../client";

type Read = (api: typeof client.api) => Promise<unknown>;

export async function loadAs(cookie: string | undefined, read: Read) {
  const fork = client.fork({ baseUrl: process.env.API_URL, headers: { cookie } });
  try {
    await read(fork.api);
    return dehydrate(fork);
  } finally {
    await fork.dispose();
  }
}

export async function load(read: Read) {
  // With cacheComponents, a prerender may get past `headers()`, and a call reads the clock.
  await connection();
  return loadAs((await headers()).get("cookie") ?? undefined, read);
}
