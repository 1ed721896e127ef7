export { default } from "./vue";
