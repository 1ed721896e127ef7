export { default } from "../../../../app/visit/[name]/page";
