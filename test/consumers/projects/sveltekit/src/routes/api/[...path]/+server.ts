import type { RequestHandler } from "./$types";

export const fallback: RequestHandler = async ({ request, params }) => {
  const { method, headers } = request;
  const body = method === "GET" ? undefined : await request.text();
  const response = await fetch(`${process.env.API_URL}/${params.path}`, { method, headers, body });
  return Response.json(await response.json(), { status: response.status });
};
