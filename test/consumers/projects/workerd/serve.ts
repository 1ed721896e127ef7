import { env } from "cloudflare:workers";

export const url: string = env.VISITORS_URL;

type Job = (user: string, label: string) => Promise<unknown>;

/** A worker that answers `/job/user/label` with the JSON of what that job gave. */
export const serve = (jobs: Record<string, Job>) => ({
  async fetch(request: Request) {
    const { pathname, searchParams } = new URL(request.url);
    const [, name, user, label] = pathname.split("/");
    if (!name) return Response.json("ready");
    const outcomes = [jobs[name](user, label).catch(String)];
    // When the test opens the gate, this returns and leaves its job behind, with no clean-up.
    if (searchParams.has("gate")) outcomes.push(fetch(`${url}/gate`).then(() => "left"));
    return Response.json((await Promise.race(outcomes)) ?? null);
  },
});
