import { redirect } from "@sveltejs/kit";
import type { PageServerLoad } from "./$types";

export const load: PageServerLoad = async ({ locals: { client } }) => {
  await client.api("orders").GET();
  redirect(302, "/");
};
