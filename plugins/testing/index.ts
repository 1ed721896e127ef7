export {
  createFakeServer,
  type FakeHandlers,
  type FakeRequest,
  type FakeServer,
} from "./fake-server";
export { whenIdle } from "./idle";
