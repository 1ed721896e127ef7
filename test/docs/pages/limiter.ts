import type { PageSetup } from "../setup";

export default { fakeTimers: true } satisfies PageSetup;
