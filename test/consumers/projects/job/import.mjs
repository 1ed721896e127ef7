import * as headgate from "headgate";
import * as plugins from "headgate/plugins";
import { mainJob } from "./main-job.mjs";

console.log(await mainJob(headgate, plugins, process.env.API_ORIGIN));
