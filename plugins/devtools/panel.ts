import type { Host } from "headgate";
import type { Redactor } from "../internal/secrets";
import { drawCharts } from "./charts";
import { element, patch, shape, type Child } from "./dom";
import { drawEntries, listEntries } from "./entries";
import type { History } from "./history";
import type { Scene } from "./parts";
import { drawTimeline } from "./timeline";

const TITLES = { entries: "Entries", timeline: "Timeline", flow: "Flow" };
type View = keyof typeof TITLES;

/** The launcher and the panel that it opens. */
export interface Panel {
  readonly isOpen: boolean;
  /** Brings what is shown up to date. */
  draw(): void;
  /** Drops the search, the chosen rows and all else that came from the last owner. */
  forget(): void;
}

/** What a panel shows, and how it starts. */
export interface PanelSettings {
  host: Host;
  history: History;
  redact: Redactor;
  open: boolean;
  /** Called after each draw, so that the next can be planned. */
  onDraw(): void;
}

function brand(): Child {
  const gate = shape("path", { d: "M3 2v14M15 2v14M3 6h12M3 12c2-2 4 2 6 0s4 2 6 0" });
  return [shape("svg", { viewBox: "0 0 18 18", "aria-hidden": true }, gate), "Headgate"];
}

/** The tab or row that an arrow, Home or End key leads to from `from`. */
function neighbourOf(from: HTMLElement, key: string): HTMLElement | undefined {
  const isTab = from.matches("[role=tab]");
  if (!isTab && !from.matches(".row")) return;
  const peers = [...from.closest("[role=tablist], ul")!.querySelectorAll("button")];
  const index = peers.indexOf(from as HTMLButtonElement);
  if (key === "Home" || key === "End") return peers.at(key === "Home" ? 0 : -1);
  const step = (isTab ? ["ArrowLeft", "ArrowRight"] : ["ArrowUp", "ArrowDown"]).indexOf(key);
  if (step < 0) return;
  const wanted = index + (step ? 1 : -1);
  return isTab ? peers.at(wanted % peers.length) : (peers[wanted] ?? from);
}

/** Draws the inspector into `root`, and answers its clicks and keys. */
export function createPanel(root: HTMLElement, settings: PanelSettings): Panel {
  const { host, history, redact, onDraw } = settings;
  const actions = new Map<string, () => void>();
  let selected: Partial<Record<View, string>> = {};
  let { open: isOpen } = settings;
  let isTall = false;
  let view: View = "entries";
  let search = "";
  let status = "";

  const find = (selector: string): HTMLInputElement | null => root.querySelector(selector);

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
    search = status = "";
    draw();
    find(isOpen ? "[aria-selected=true]" : ".launcher")!.focus();
  }

  function select(next: View, id: string): void {
    const isJump = !(root.getRootNode() as ShadowRoot).activeElement?.matches(".row");
    // A link may lead to a row that the search hides.
    if (isJump && !find(`[data-id="row ${id}"]`)) setSearch("");
    selected[(view = next)] = id;
    status = "";
    draw();
    (find("[aria-current=true]") ?? find(".details"))?.focus();
  }

  function drawTab(name: View, size: number | undefined): Child {
    const attributes = {
      ...button(name, () => (view = name)),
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
      !!size && [" ", element("span", {}, String(size))],
    );
  }

  function drawPanel(): Child {
    const wanted = search.trim().toLowerCase();
    const scene: Scene = {
      host,
      history,
      redact,
      button,
      select,
      selected: selected[view],
      matches: (texts) => !wanted || texts().some((text) => text.toLowerCase().includes(wanted)),
      announce: (words) => (status = words),
    };
    const entries = listEntries(host);
    const views = {
      entries: () => drawEntries(scene, entries),
      timeline: () => drawTimeline(scene),
      flow: () => drawCharts(scene),
    };
    const tabs = [
      drawTab("entries", entries.length),
      drawTab("timeline", history.happenings.size),
      drawTab("flow", 0),
    ];
    return element(
      isTall ? "aside.panel.tall" : "aside.panel",
      { "aria-label": "Headgate devtools" },
      element(
        "div.bar",
        {},
        element("span.brand", {}, brand()),
        element("div", { role: "tablist", "aria-label": "Views" }, tabs),
        element("input", {
          type: "search",
          "aria-label": "Search",
          placeholder: "Search paths and tags",
          spellcheck: false,
        }),
        view !== "entries" && element("button.action", button("clear", history.clear), "Clear"),
        element(
          "button.action",
          button("size", () => (isTall = !isTall)),
          isTall ? "Shrink" : "Expand",
        ),
        element("button.action", button("close", toggle), "Close"),
      ),
      element("div.view", { id: "view", role: "tabpanel", "aria-labelledby": view }, views[view]()),
      element("p.status", { role: "status" }, status),
    );
  }

  function drawLauncher(): Child {
    const attributes = { ...button("open", toggle), "aria-label": "Open Headgate devtools" };
    return element("button.launcher.brand", attributes, brand());
  }

  function draw(): void {
    history.followOwner();
    actions.clear();
    patch(root, element("div", {}, isOpen ? drawPanel() : drawLauncher()));
    onDraw();
  }

  root.addEventListener("click", ({ target }) => {
    // If the owner has changed since the last draw, this drops the actions on the old one's data.
    history.followOwner();
    const id = (target as Element).closest("button")?.dataset.id;
    if (id === undefined) return;
    actions.get(id)?.();
    draw();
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
    const neighbour = neighbourOf(from, event.key);
    if (neighbour) {
      neighbour.focus();
      neighbour.click();
    } else if (event.key === "/" && !from.matches("input")) find("input")!.focus();
    else if (event.key === "Escape" && !(search && from.matches("input"))) toggle();
    else return;
    event.preventDefault();
  });

  return {
    get isOpen() {
      return isOpen;
    },
    draw,
    forget() {
      selected = {};
      status = "";
      setSearch("");
      actions.clear();
      button("open", toggle);
      find(".view")?.replaceChildren();
      find(".status")?.replaceChildren();
    },
  };
}
