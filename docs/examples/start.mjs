import { buildApps, importServer } from "./build.mjs";

const wanted = process.env.PORT || "4300";
if (!/^\d+$/.test(wanted) || Number(wanted) > 65535) {
  console.error(`PORT must be a whole number from 0 to 65535, not "${wanted}".`);
  process.exit(1);
}

const [files, { serve }] = await Promise.all([buildApps(), importServer()]);
const address = await serve(files, Number(wanted)).catch((error) => {
  if (error.code !== "EADDRINUSE" && error.code !== "EACCES") throw error;
  console.log(`Port ${wanted} is not available, so a free one is used.`);
  return serve(files, 0);
});

console.log(`
The Headgate demo is running. Press Ctrl+C to stop it.

  React    ${address}/react/
  Angular  ${address}/angular/
  Vue      ${address}/vue/
  Svelte   ${address}/svelte/
`);
