export { fileBackend } from "./file";
