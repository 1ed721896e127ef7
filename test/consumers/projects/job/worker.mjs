import * as headgate from "headgate";
import * as plugins from "headgate/plugins";
import { mainJob } from "./main-job.mjs";

postMessage(await mainJob(headgate, plugins, location.origin).catch(String));
