import type { AnyClient } from "headgate";
import { check, checkNumbers, startTimer } from "headgate/kit";
// Brings in the event types that plugins declare, since the build checks each entry alone.
import type {} from "..";
import { onUnsettledCall } from "../../core/internal";
import { createRedactor } from "../internal/secrets";
import { element } from "./dom";
import { HIDDEN } from "./format";
import { createHistory } from "./history";
import { CORNERS, placeLauncher } from "./launcher";
import { inspectOutbox } from "./outbox";
import { createPageSpace } from "./page-space";
import { createPanel } from "./panel";
import { applyStyles } from "./styles";

/** Milliseconds from an event to the next draw. Events in between share that draw. */
const REDRAW_DELAY = 100;
/** Milliseconds between draws of an open panel, since ages and readers change without events. */
const IDLE_REDRAW_INTERVAL = 1000;

/** The options of {@link mountDevtools}. */
export interface DevtoolsOptions {
  /** Whether the panel starts open. Default false. */
  open?: boolean;
  /**
   * The side of the window that the panel starts on. Default `"bottom"`. In a window narrower than
   * 760 CSS pixels it is always at the bottom.
   */
  position?: "bottom" | "right";
  /** The corner of the window that the launcher starts in. Default `"bottom-right"`. */
  buttonPosition?: "top-left" | "top-right" | "bottom-left" | "bottom-right";
  /** The colour scheme. Default `"system"`, which follows `prefers-color-scheme`. */
  theme?: "system" | "light" | "dark";
  /** How many calls the timeline keeps, besides the selected one. Default 200. */
  maxCalls?: number;
  /**
   * Says whether a header, param, query value or field of this name is hidden; `undefined` leaves it
   * to the default rule, which knows names such as `token`, `password` and `apiKey`.
   */
  isSecret?: (name: string) => boolean | undefined;
  /** The element that the panel is added to. Default: the document's body. */
  container?: Element;
}

/**
 * Adds an inspector for `client` to the page: its entries, its calls and its limits. Without a
 * document, as on a server, it does nothing.
 * @returns A function that removes it.
 * @throws TypeError naming an option that is wrong.
 */
export function mountDevtools(client: AnyClient, options: DevtoolsOptions = {}): () => void {
  const { open = false, theme = "system", maxCalls = 200, isSecret, container } = options;
  const { position = "bottom", buttonPosition = "bottom-right" } = options;
  check(client?.host, "client", "a Headgate client");
  check(["system", "light", "dark"].includes(theme), "theme", '"system", "light" or "dark"');
  check(["bottom", "right"].includes(position), "position", '"bottom" or "right"');
  check(
    Object.hasOwn(CORNERS, buttonPosition),
    "buttonPosition",
    '"top-left", "top-right", "bottom-left" or "bottom-right"',
  );
  check(container === undefined || container?.append, "container", "an element");
  checkNumbers({ maxCalls }, 1);
  const redact = createRedactor(HIDDEN, isSecret);
  if (typeof document === "undefined") return () => {};

  const { host } = client;
  const mount = element("headgate-devtools", {});
  const shadow = mount.attachShadow({ mode: "open" });
  applyStyles(shadow);
  const root = shadow.appendChild(element(`div.root.${theme}`, {}));
  placeLauncher(root, buttonPosition);
  const pageSpace = createPageSpace();
  let cancelDraw: (() => void) | undefined;
  let isEventDrawPending = false;
  let isMounted = true;

  function scheduleDraw(delay: number): void {
    cancelDraw?.();
    isEventDrawPending = delay === REDRAW_DELAY;
    cancelDraw = panel.isOpen ? startTimer(panel.draw, delay, true) : undefined;
  }

  function drawSoon(): void {
    if (isMounted && !isEventDrawPending) scheduleDraw(REDRAW_DELAY);
  }

  const history = createHistory(host, {
    maxItems: maxCalls,
    isInUse: (id) => panel.isInUse(id),
    onOwnerChange: () => panel.reset(),
  });
  const panel = createPanel(root, {
    host,
    history,
    redact,
    outbox: inspectOutbox(client, redact),
    pageSpace,
    open,
    position,
    onChange: drawSoon,
    onDraw: () => scheduleDraw(IDLE_REDRAW_INTERVAL),
  });
  const stopListening = host.on((event) => {
    history.record(event);
    drawSoon();
  });
  const stopInspecting = onUnsettledCall(host, history.inspect);
  // The panel is measured as it is drawn, so it must be on the page first.
  (container ?? document.body ?? document.documentElement).append(mount);
  panel.draw();
  window.addEventListener("resize", panel.draw);
  return () => {
    isMounted = false;
    stopListening();
    stopInspecting();
    cancelDraw?.();
    window.removeEventListener("resize", panel.draw);
    pageSpace.release();
    history.clear();
    mount.remove();
  };
}
