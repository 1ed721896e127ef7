import type { PageServerLoad } from "./$types";

export const load: PageServerLoad = async ({ locals: { client } }) => {
  await client.api("echo/:label").GET({ params: { label: "Hello" } });
  return { client };
};
