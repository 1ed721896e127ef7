import type { PageServerLoad } from "./$types";

export const load: PageServerLoad = async ({ locals: { client }, params }) => {
  await client.api("orders/:id").GET({ params });
  return { client };
};
