const STYLES = `
:host { all: initial; }
* { box-sizing: border-box; margin: 0; scrollbar-width: thin; }
[hidden] { display: none !important; }
.root {
  color-scheme: light dark;
  --page: light-dark(#fff, #14171d); --raised: light-dark(#f5f7fa, #1c2028);
  --line: light-dark(#dde2ea, #303744); --text: light-dark(#1a2130, #e5e9f0);
  --muted: light-dark(#596477, #9ba6b8); --info: light-dark(#1c5bc7, #7db1ff);
  --good: light-dark(#0c6e45, #5bd39b); --warn: light-dark(#8a5200, #f0b957);
  --bad: light-dark(#b92433, #ff8f96);
  --mono: 12px/1.55 ui-monospace, SFMono-Regular, Menlo, Consolas, "DejaVu Sans Mono", monospace;
  font: 13px/1.45 system-ui, -apple-system, "Segoe UI", sans-serif;
  color: var(--text); direction: ltr;
}
.root.light { color-scheme: light; } .root.dark { color-scheme: dark; }
.good { --tone: var(--good); } .warn { --tone: var(--warn); } .bad { --tone: var(--bad); }
.info { --tone: var(--info); } .plain { --tone: var(--muted); }
button, input { font: inherit; color: inherit; background: none; border: 0; padding: 0; }
button { cursor: pointer; }
:focus-visible { outline: 2px solid var(--info); outline-offset: -2px; }
ul, ol { list-style: none; padding: 0; }
h2 { font-size: 13px; flex: 1; min-width: 0; }
h3 { margin: 16px 0 6px; font-size: 11px; letter-spacing: .05em; text-transform: uppercase; color: var(--muted); }

.launcher, .panel { position: fixed; z-index: 2147483000; background: var(--page); }
.launcher { left: calc(16px + var(--launcher-x) * (100% - 32px)); top: calc(16px + var(--launcher-y) * (100% - 32px));
  translate: calc(var(--launcher-x) * -100%) calc(var(--launcher-y) * -100%);
  width: max-content; touch-action: none; user-select: none; padding: 8px 14px 8px 10px; border: 1px solid var(--line);
  border-radius: 99px; box-shadow: 0 4px 16px #0003; }
.brand { display: flex; align-items: center; gap: 7px; font-weight: 650; }
.brand svg { width: 18px; height: 18px; fill: none; stroke: var(--info); stroke-width: 2; stroke-linecap: round; }
.panel { display: flex; flex-direction: column; container-type: inline-size; }
.panel.bottom { inset: auto 0 0; height: var(--size); border-top: 1px solid var(--line); }
.panel.right { inset: 0 0 0 auto; width: var(--size); border-left: 1px solid var(--line); }
.handle { position: absolute; z-index: 1; display: grid; place-items: center; touch-action: none; user-select: none; }
.handle::after { content: ""; border-radius: 2px; background: var(--muted); opacity: .5; }
.handle:hover::after, .handle:focus-visible::after { background: var(--info); opacity: 1; }
.bottom .handle { inset: -1px 0 auto; height: 8px; cursor: ns-resize; } .bottom .handle::after { width: 40px; height: 3px; }
.right .handle { inset: 0 auto 0 -1px; width: 8px; cursor: ew-resize; } .right .handle::after { width: 3px; height: 40px; }
@media (pointer: coarse) { .panel.bottom { padding-top: 14px; } .bottom .handle { height: 22px; } .right .handle { width: 14px; } }
.bar { display: flex; flex-wrap: wrap; align-items: center; gap: 0 8px; padding: 0 10px 0 14px;
  background: var(--raised); border-bottom: 1px solid var(--line); }
[role=tablist] { display: flex; margin: 0 auto 0 10px; }
[role=tab] { padding: 12px 12px 10px; color: var(--muted); font-weight: 550; border-bottom: 2px solid transparent; }
[role=tab]:hover, [role=tab][aria-selected=true] { color: var(--text); }
[role=tab][aria-selected=true] { border-color: var(--info); }
[role=tab] span { margin-left: 2px; padding: 1px 6px; border-radius: 9px; font-size: 11px; background: var(--line); color: var(--text); }
input, .action { height: 28px; padding: 0 10px; border: 1px solid var(--line); border-radius: 6px; background: var(--page); }
input { flex: 0 1 240px; min-width: 0; text-overflow: ellipsis; margin: 4px 0; }
input::placeholder { color: var(--muted); }
.action { font-weight: 550; white-space: nowrap; }
.action:hover, .tag:hover { border-color: var(--info); color: var(--info); }
.link { color: var(--info); text-decoration: underline; text-underline-offset: 2px; }
.view, .split { flex: 1; display: flex; min-height: 0; }
.status:not(:empty) { max-height: 30%; overflow: auto; overflow-wrap: anywhere; flex: none; padding: 5px 14px; border-top: 1px solid var(--line); background: var(--raised); color: var(--muted); }
.empty { margin: auto; padding: 32px 16px; text-align: center; color: var(--muted); }

.list, .details { flex: 1 1 50%; min-width: 0; overflow: auto; overscroll-behavior: contain; }
.details { padding: 12px 16px 16px; border-left: 1px solid var(--line); }
.row { display: flex; align-items: center; gap: 10px; width: 100%; padding: 7px 14px; text-align: left;
  border-bottom: 1px solid color-mix(in srgb, var(--line) 55%, transparent); }
.row:hover { background: var(--raised); }
.row[aria-current=true] { background: color-mix(in srgb, var(--info) 10%, transparent); box-shadow: inset 3px 0 var(--info); }
.row .target { flex: 1; min-width: 0; }
.row .badge { min-width: 92px; }
.target { font: var(--mono); overflow-wrap: anywhere; } .target b { color: var(--muted); }
h2 .target { font-size: 14px; font-weight: 600; }
.figure { min-width: 70px; text-align: right; white-space: nowrap; font-size: 12px; color: var(--muted); font-variant-numeric: tabular-nums; }
.badge { display: inline-block; padding: 1px 8px; border-radius: 99px; font-size: 11px; font-weight: 600; text-align: center;
  white-space: nowrap; color: var(--tone); background: color-mix(in srgb, var(--tone) 13%, transparent); }
header { display: flex; align-items: center; gap: 8px; }
.details header { margin-bottom: 10px; }
dl { display: grid; grid-template-columns: minmax(80px, max-content) 1fr; gap: 4px 16px; align-items: baseline; }
dt, .muted { color: var(--muted); } dd { overflow-wrap: anywhere; }
.tag { margin: 0 4px 2px 0; padding: 0 7px; font: var(--mono); border: 1px solid var(--line); border-radius: 5px; background: var(--raised); }
pre, .summary { padding: 10px 12px; border-radius: 8px; background: var(--raised); overflow-wrap: anywhere; }
pre { font: var(--mono); white-space: pre-wrap; }
.name { color: var(--info); } .string { color: var(--good); } .literal { color: var(--warn); }
.summary { font-weight: 550; } .error { margin-bottom: 10px; color: var(--bad); }
.steps li { position: relative; display: grid; grid-template-columns: 104px 1fr auto; gap: 8px; padding: 3px 0 3px 20px; overflow-wrap: anywhere; }
.steps li::before { content: ""; position: absolute; left: 4px; top: 14px; height: 100%; border-left: 1px solid var(--line); }
.steps li:last-child::before { display: none; }
.steps li::after { content: ""; position: absolute; left: 0; top: 8px; width: 5px; height: 5px; border: 2px solid var(--tone); border-radius: 50%; background: var(--tone); }
.steps .plain { color: var(--muted); } .steps .plain::after { background: var(--page); }
.steps b { font-weight: 600; }

.outbox { flex: 1; display: flex; flex-direction: column; min-width: 0; min-height: 0; }
.totals, .fault { padding: 6px 14px; border-bottom: 1px solid var(--line); overflow-wrap: anywhere; }
.totals { justify-content: space-between; padding-right: 10px; color: var(--muted); }
.totals .action { color: var(--text); } .fault { color: var(--bad); }

.cards { flex: 1; display: grid; grid-template-columns: repeat(auto-fill, minmax(min(320px, 100%), 1fr)); grid-auto-rows: max-content; gap: 12px; padding: 14px; overflow: auto; }
.card { padding: 12px 14px 8px; border: 1px solid var(--line); border-radius: 10px; background: var(--raised); }
.group { font: var(--mono); color: var(--muted); overflow-wrap: anywhere; }
.legend { display: flex; flex-wrap: wrap; gap: 0 14px; margin: 6px 0 8px; color: var(--muted); }
.legend b { font-size: 16px; color: var(--tone); font-variant-numeric: tabular-nums; }
.card svg { display: block; width: 100%; height: 68px; border-bottom: 1px solid var(--line); }
.card path { fill: var(--tone); }
.axis { display: flex; justify-content: space-between; margin-top: 3px; font-size: 11px; color: var(--muted); }
.caption { margin: 6px 0 4px; overflow-wrap: anywhere; }
@container (max-width: 1000px) {
  .optional, .bar .brand { display: none; } [role=tablist] { margin-left: 0; } input { flex: 1 1 90px; }
}
@container (max-width: 760px) {
  .view, .split { flex-direction: column; } .hint { display: none; }
  [role=tab] { padding-inline: 7px; white-space: nowrap; }
  .list { flex-basis: 40%; } .details { flex-basis: 60%; border-left: 0; border-top: 1px solid var(--line); }
}
@container (max-width: 560px) {
  .row { flex-wrap: wrap; gap: 2px 10px; padding-block: 5px; } .row .target { order: -1; flex-basis: 100%; }
  .row .badge { min-width: 0; } .row .figure { min-width: 0; } .row .optional { display: block; } .row .figure:empty { display: none; }
  .details header { flex-wrap: wrap; } .details h2 { flex-basis: 100%; }
}
@media (forced-colors: active) { .row[aria-current=true], [aria-selected=true] { outline: 1px solid; outline-offset: -3px; } }
@media print { .root { display: none; } }
`;

/** Styles `root`. A constructed sheet needs no exception in a Content Security Policy. */
export function applyStyles(root: ShadowRoot): void {
  if (root.adoptedStyleSheets) {
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLES);
    root.adoptedStyleSheets = [sheet];
  } else {
    const style = document.createElement("style");
    style.textContent = STYLES;
    root.appendChild(style);
  }
}
