import type { Host } from "headgate";
import type { Redactor } from "../internal/secrets";
import { drawCharts } from "./charts";
import type { ViewContext } from "./components";
import { createDock } from "./dock";
import { element, patch, svgElement, type Child } from "./dom";
import { createEntryRows, drawEntries } from "./entries";
import type { History } from "./history";
import { keepRowInSight } from "./list";
import { drawOutbox, type InspectedOutbox } from "./outbox";
import type { Side } from "./page-elements";
import type { PageSpace } from "./page-space";
import { createStatusLine } from "./status";
import { drawTimeline } from "./timeline";

const TITLES = { entries: "Entries", timeline: "Timeline", flow: "Flow", outbox: "Outbox" };
type View = keyof typeof TITLES;

/** The launcher and the panel that it opens. */
export interface Panel {
  readonly isOpen: boolean;
  /** Brings what is shown up to date. */
  draw(): void;
  /** Whether the timeline item `id` is selected or has the focus. */
  isInUse(id: string): boolean;
  /** Drops the search, the selection and everything else that came from the previous owner. */
  reset(): void;
}

/** What a panel shows, and how it starts. */
export interface PanelSettings {
  host: Host;
  history: History;
  redact: Redactor;
  outbox: InspectedOutbox | undefined;
  pageSpace: PageSpace;
  open: boolean;
  position: Side;
  /** Called after each draw, so that the next can be scheduled. */
  onDraw(): void;
  /** Asks for a draw soon. */
  onChange(): void;
}

function brand(): Child {
  const gate = svgElement("path", { d: "M3 2v14M15 2v14M3 6h12M3 12c2-2 4 2 6 0s4 2 6 0" });
  return [svgElement("svg", { viewBox: "0 0 18 18", "aria-hidden": true }, gate), "Headgate"];
}

/** The tab or row that an arrow, Home or End key leads to from `from`. */
function neighbourOf(from: HTMLElement, key: string): HTMLElement | undefined {
  const isTab = from.matches("[role=tab]");
  if (!isTab && !from.matches(".row")) return;
  const peers = [...from.closest("[role=tablist], ul")!.querySelectorAll("button")];
  const index = peers.indexOf(from as HTMLButtonElement);
  if (key === "Home") return peers[0];
  if (key === "End") return peers.at(-1);
  // Tabs wrap around, and rows stop at the ends.
  if (isTab) {
    if (key === "ArrowLeft") return peers.at(index - 1);
    if (key === "ArrowRight") return peers[(index + 1) % peers.length];
  } else {
    if (key === "ArrowUp") return peers[index - 1] ?? from;
    if (key === "ArrowDown") return peers[index + 1] ?? from;
  }
}

/** Draws the inspector into `root`, and handles its clicks and keys. */
export function createPanel(root: HTMLElement, settings: PanelSettings): Panel {
  const { host, history, redact, outbox, pageSpace, onDraw, onChange } = settings;
  const dock = createDock(root, settings.position, draw);
  const status = createStatusLine(onChange);
  const entryRows = createEntryRows(host);
  const actions = new Map<string, () => void>();
  let selected: Partial<Record<View, string>> = {};
  let isOpen = settings.open;
  let view: View = "entries";
  let search = "";
  /** The search term of the rows that are on the page. */
  let drawnTerm = "";
  let drawCount = 0;

  const find = (selector: string): HTMLInputElement | null => root.querySelector(selector);
  const focused = (): Element | null => (root.getRootNode() as ShadowRoot).activeElement;
  const idOf = (row: Element | null): string | undefined => row?.closest("li")?.dataset.id;

  function button(id: string, action: () => void): Record<string, string> {
    actions.set(id, action);
    return { type: "button", "data-id": id };
  }

  function setSearch(text: string): void {
    const input = find("input");
    search = text;
    if (input && input.value !== text) input.value = text;
  }

  function toggle(): void {
    isOpen = !isOpen;
    search = "";
    status.clear();
    draw();
    find(isOpen ? "[aria-selected=true]" : ".launcher")!.focus();
  }

  function select(next: View, id: string): void {
    const isFromLink = !focused()?.matches(".row");
    // A link may lead to a row that the search hides.
    if (isFromLink && !find(`[data-id="row ${id}"]`)) setSearch("");
    view = next;
    selected[view] = id;
    status.clear();
    draw();
    const row = find("[aria-current=true]");
    (row ?? find(".details"))?.focus();
    // In a narrow panel the details have just taken part of the list's room.
    row?.scrollIntoView?.({ block: "nearest" });
  }

  function drawTab(name: View, count: number): Child {
    const showView = (): void => {
      view = name;
    };
    const attributes = {
      ...button(name, showView),
      id: name,
      role: "tab",
      "aria-selected": view === name,
      "aria-controls": "view",
      tabindex: view === name ? 0 : -1,
    };
    return element(
      "button",
      attributes,
      TITLES[name],
      count > 0 && [" ", element("span", {}, String(count))],
    );
  }

  function drawToolbar(entryCount: number): Child {
    const hasHistory = view === "timeline" || view === "flow";
    const otherSide = dock.side() === "bottom" ? "right" : "bottom";
    const tabs = [
      drawTab("entries", entryCount),
      drawTab("timeline", history.items.size),
      drawTab("flow", 0),
      outbox && drawTab("outbox", outbox.writes().length),
    ];
    return element(
      "div.bar",
      {},
      element("span.brand", {}, brand()),
      element("div", { role: "tablist", "aria-label": "Views" }, tabs),
      dock.canSwitchSide() &&
        element("button.action", button("dock", dock.switchSide), `Dock ${otherSide}`),
      element("input", {
        type: "search",
        "aria-label": "Search",
        placeholder: "Search paths and tags",
        spellcheck: false,
      }),
      hasHistory && element("button.action", button("clear", history.clear), "Clear"),
      element(
        "button.action",
        button("size", dock.toggleExpanded),
        dock.isExpanded() ? "Shrink" : "Expand",
      ),
      element("button.action", button("close", toggle), "Close"),
    );
  }

  function drawPanel(): Child {
    const term = search.trim().toLowerCase();
    const inUse = [idOf(find("[aria-current=true]")), idOf(focused())].filter(
      (id) => id !== undefined,
    );
    const context: ViewContext = {
      host,
      history,
      redact,
      button,
      select,
      status,
      term,
      selected: selected[view],
      rowsInUse: term === drawnTerm ? inUse : [],
      matchesSearch: (texts) => !term || texts().some((text) => text.toLowerCase().includes(term)),
    };
    drawnTerm = term;
    const entries = entryRows.list();
    const views = {
      entries: () => drawEntries(context, entries),
      timeline: () => drawTimeline(context, entryRows),
      flow: () => drawCharts(context),
      outbox: () => drawOutbox(context, outbox!),
    };
    return element(
      `aside.panel.${dock.side()}`,
      { "aria-label": "Headgate devtools" },
      dock.draw(),
      drawToolbar(entries.length),
      element("div.view", { id: "view", role: "tabpanel", "aria-labelledby": view }, views[view]()),
      element("p.status", { role: "status" }, status.text()),
    );
  }

  function drawLauncher(): Child {
    const attributes = {
      ...button("open", toggle),
      "aria-label": "Open Headgate devtools",
      title: "Drag it or use the arrow keys to move it",
    };
    return element("button.launcher.brand", attributes, brand());
  }

  function draw(): void {
    history.checkOwner();
    actions.clear();
    drawCount++;
    const hadFocus = focused();
    const restoreSight = keepRowInSight(root);
    patch(root, element("div", {}, isOpen ? drawPanel() : drawLauncher()));
    if (isOpen) pageSpace.reserve(find(".panel")!, dock.side());
    else pageSpace.release();
    restoreSight();
    if (hadFocus && !hadFocus.isConnected) {
      // What had the focus is gone, such as a link to an old call. The keys must keep working.
      const nearest = find("[aria-current=true]") ?? find("[aria-selected=true]");
      nearest?.focus({ preventScroll: true });
    }
    onDraw();
  }

  root.addEventListener("click", ({ target }) => {
    // If the owner has changed since the last draw, this drops the actions on the old one's data.
    history.checkOwner();
    const id = (target as Element).closest("button")?.dataset.id;
    if (id === undefined) return;
    const drawsBefore = drawCount;
    actions.get(id)?.();
    if (drawCount === drawsBefore) draw();
  });
  root.addEventListener("input", ({ target }) => {
    setSearch((target as HTMLInputElement).value);
    draw();
  });
  root.addEventListener("keydown", (event) => {
    if (!isOpen) return;
    // The page's own shortcuts must not fire on what is typed here.
    event.stopPropagation();
    const from = event.target as HTMLElement;
    const isInSearch = from.matches("input");
    const neighbour = neighbourOf(from, event.key);
    if (neighbour) {
      neighbour.focus();
      neighbour.click();
    } else if (event.key === "/" && !isInSearch) {
      find("input")!.focus();
    } else if (event.key === "Escape") {
      // In a search box that has text, the browser's own Escape clears it.
      if (isInSearch && search) return;
      toggle();
    } else {
      return;
    }
    event.preventDefault();
  });

  return {
    get isOpen() {
      return isOpen;
    },
    draw,
    isInUse: (id) => id === selected.timeline || id === idOf(focused()),
    reset() {
      selected = {};
      status.reset();
      setSearch("");
      actions.clear();
      // The launcher may still be on the page, and must keep working until the next draw.
      actions.set("open", toggle);
      find(".view")?.replaceChildren();
      find(".status")?.replaceChildren();
    },
  };
}
