export { default } from "../../../../app/orders/[id]/page";
