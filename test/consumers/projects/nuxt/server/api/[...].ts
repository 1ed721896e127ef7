export default defineEventHandler((event) =>
  proxyRequest(event, process.env.API_URL + event.path.slice("/api".length)),
);
