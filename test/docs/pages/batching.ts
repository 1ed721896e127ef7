import type { PageSetup } from "../setup";

const USERS = [
  { id: 1, name: "Ada" },
  { id: 2, name: "Bo" },
];

export default {
  routes(api) {
    api.get("/users", (context) => {
      const ids = context.req.queries("id") ?? [];
      return context.json(USERS.filter(({ id }) => ids.includes(String(id))));
    });
  },
} satisfies PageSetup;
