// Imitates a lost connection, which a real app has no need of. Like a real one, it holds for
// every tab and outlasts a reload.

const KEY = "tracker-offline";
const isSwitchedOff = (): boolean => localStorage.getItem(KEY) !== null;
const lost = (): TypeError => new TypeError("Failed to fetch");
let connection = new AbortController();

// Set on import, since the client starts to send before the panel is mounted.
Object.defineProperty(navigator, "onLine", {
  get: (): boolean => !isSwitchedOff() && Reflect.get(Navigator.prototype, "onLine", navigator),
});

/** Makes `fetch`, a transport or `webSocket` fail while the switch is on, also in mid-request. */
export function behindSwitch<Init extends RequestInit, Rest extends unknown[], Answer>(
  send: (url: string, init: Init, ...rest: Rest) => Answer | Promise<Answer>,
): (url: string, init: Init, ...rest: Rest) => Promise<Answer> {
  return async (url, init, ...rest) => {
    if (isSwitchedOff()) throw lost();
    const signal = AbortSignal.any([connection.signal, init.signal ?? []].flat());
    return send(url, { ...init, signal }, ...rest);
  };
}

/** Binds the panel's checkbox. */
export function bindOfflineSwitch(): void {
  const checkbox = document.getElementById("offline") as HTMLInputElement;
  checkbox.checked = isSwitchedOff();

  function onChange(): void {
    checkbox.checked = isSwitchedOff();
    if (checkbox.checked) {
      connection.abort(lost());
      connection = new AbortController();
    }
    dispatchEvent(new Event(checkbox.checked ? "offline" : "online"));
  }

  addEventListener("storage", ({ key }) => key === KEY && onChange());
  checkbox.addEventListener("change", () => {
    if (checkbox.checked) localStorage.setItem(KEY, "on");
    else localStorage.removeItem(KEY);
    onChange();
  });
}
