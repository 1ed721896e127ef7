export default defineNuxtConfig({
  compatibilityDate: "2026-04-26",
  telemetry: false,
  devtools: { enabled: false },
  sourcemap: false,
  app: { head: { link: [{ rel: "icon", href: "data:," }] } },
});
