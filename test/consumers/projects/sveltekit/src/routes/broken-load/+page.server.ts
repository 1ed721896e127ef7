import type { PageServerLoad } from "./$types";

export const load: PageServerLoad = async ({ locals: { client } }) => {
  await client.api("orders").GET();
  throw new Error("Broken on purpose");
};
