import { onRouteChange } from "../common/route";
import { bindExperiments } from "./experiments";
import { bindOfflineSwitch } from "./offline";
import { bindSwitches } from "./switches";
import { showTraffic } from "./traffic";

/** Brings panel.html to life. It uses no framework, so the apps share it. */
export function mountPanel(): void {
  showTraffic();
  bindOfflineSwitch();
  bindSwitches();
  bindExperiments();
  for (const link of document.querySelectorAll<HTMLAnchorElement>("a[data-app]")) {
    if (link.dataset.app === document.body.dataset.app) link.ariaCurrent = "page";
    // Another app opens on the same screen.
    const follow = () => (link.hash = location.hash);
    onRouteChange(follow);
    follow();
  }
}
