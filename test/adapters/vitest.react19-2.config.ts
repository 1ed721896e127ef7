import { adapterProject } from "./project.ts";

export default adapterProject("react19-2");
