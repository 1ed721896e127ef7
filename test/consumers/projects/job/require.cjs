/* eslint-disable @typescript-eslint/no-require-imports -- CommonJS is what this file tests */
const headgate = require("headgate");
const plugins = require("headgate/plugins");

import("./main-job.mjs").then(async ({ mainJob }) => {
  console.log(await mainJob(headgate, plugins, process.env.API_ORIGIN));
});
