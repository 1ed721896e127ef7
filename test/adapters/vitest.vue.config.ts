import { adapterProject } from "./project.ts";

export default adapterProject("vue");
