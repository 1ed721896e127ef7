import type { PageSetup } from "../setup";

export default {
  routes(api) {
    api.post("/files", async (context) => {
      const { file } = await context.req.parseBody();
      return context.json({ name: (file as File).name }, 201);
    });
  },
} satisfies PageSetup;
