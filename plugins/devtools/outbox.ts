import { observeOutbox, type AnyClient, type Outbox, type OutboxWrite } from "headgate";
import { describeCause } from "../../core/internal";
import type { Redactor } from "../internal/secrets";
import { badge, definitionList, emptyState, requestLine, type ViewContext } from "./components";
import { drawData } from "./data";
import { element, type Child } from "./dom";
import { reasonOf, type Tone } from "./format";
import { listWithDetails } from "./list";
import { describeFault, inputOf, pathOf, redactIn } from "./queued-write";

const STATUSES: Record<OutboxWrite["status"], { tone: Tone; meaning: string }> = {
  waiting: { tone: "warn", meaning: "It is stored, and goes when its turn comes." },
  sending: { tone: "info", meaning: "This tab or another is sending it." },
  failed: { tone: "bad", meaning: "It is sent again only if you retry it." },
  uncertain: { tone: "bad", meaning: "It may have arrived. A retry could apply it twice." },
};

const TOO_LATE = "That write is being sent, or has left the outbox.";

/** The outbox of a client, as the panel sees it. */
export interface InspectedOutbox extends Omit<Outbox, "list"> {
  writes(): readonly OutboxWrite[];
  /** The redacted path. */
  pathOf(write: OutboxWrite): string;
}

/** The client's outbox, if it has `outboxPlugin`. */
export function inspectOutbox(client: AnyClient, redact: Redactor): InspectedOutbox | undefined {
  const { outbox } = client as { outbox?: Outbox };
  if (!outbox) return;
  let writes: InspectedOutbox["writes"];
  try {
    // It never subscribes, since that would make an idle client start to send.
    writes = observeOutbox(client).getSnapshot;
  } catch {
    // The `outbox` is another plugin's.
    return;
  }
  // A search reads every path at each draw.
  const paths = new WeakMap<OutboxWrite, string>();
  return {
    ...outbox,
    writes,
    pathOf(write) {
      if (!paths.has(write)) paths.set(write, pathOf(write, redact));
      return paths.get(write)!;
    },
  };
}

function statusBadge({ status }: OutboxWrite): HTMLElement {
  return badge(status, STATUSES[status].tone);
}

/** Such as `3 waiting, 1 failed`. */
function countByStatus(writes: readonly OutboxWrite[]): string {
  const counts = { waiting: 0, sending: 0, failed: 0, uncertain: 0 };
  for (const { status } of writes) counts[status]++;
  return Object.entries(counts)
    .flatMap(([status, count]) => (count ? `${count} ${status}` : []))
    .join(", ");
}

/** The queued writes in the order in which they are sent, and the details of the selected one. */
export function drawOutbox(context: ViewContext, outbox: InspectedOutbox): Child {
  const { history, redact } = context;
  const all = outbox.writes();

  /** Shows `text` in the status line, and then how `work` ended. */
  function report(text: string, work: Promise<string>): void {
    const describe = (cause: unknown): string =>
      redact.text(`The storage failed: ${describeCause(cause)}`);
    context.status.showUntil(text, work.catch(describe));
  }

  function drain(): void {
    const work = outbox.drain().then(() => "Nothing is left that can be sent.");
    report("Draining the outbox.", work);
  }

  function actionButton(write: OutboxWrite, action: "retry" | "discard"): Child {
    const [name, done] = action === "retry" ? ["Retry", "Retrying"] : ["Discard", "Discarded"];
    const text = `${done} ${write.method} ${outbox.pathOf(write)}.`;
    function run(): void {
      const work = outbox[action](write.id).then((ok) => (ok ? text : TOO_LATE));
      report("", work);
    }
    return element("button.action", context.button(action, run), name);
  }

  function row(write: OutboxWrite): Child {
    const { method, error } = write;
    return [
      statusBadge(write),
      requestLine(method, outbox.pathOf(write)),
      element("span.figure", {}, error?.kind === "http" ? String(error.status) : error?.kind),
    ];
  }

  function details(write: OutboxWrite): Child {
    const { method, status, route, error } = write;
    const title = element("h2", {}, requestLine(method, outbox.pathOf(write)));
    const lastError = error && redactIn(write, `${error.kind}: ${reasonOf(error)}`, redact);
    const answer = error?.kind === "http" ? (error.body ?? error.text) : "";
    return [
      element("header", {}, title, actionButton(write, "retry"), actionButton(write, "discard")),
      definitionList([
        { name: "Status", value: [statusBadge(write), ` ${STATUSES[status].meaning}`] },
        { name: "Last error", value: lastError ?? "none" },
        { name: "Route", value: redact.text(route) },
      ]),
      element("h3", {}, "Input"),
      drawData(inputOf(write, redact), redact),
      answer !== "" && [element("h3", {}, "The server's answer"), drawData(answer, redact)],
    ];
  }

  function lastFault(): Child {
    const faults = [...history.items.values()].flatMap(({ firstEvent }) =>
      firstEvent.type === "outbox-fault" ? firstEvent : [],
    );
    const fault = faults.at(-1);
    if (!fault) return undefined;
    const time = new Date(fault.time).toLocaleTimeString(undefined, { hourCycle: "h23" });
    return element("p.fault", {}, `At ${time}: ${describeFault(fault, redact)}`);
  }

  function list(): Child {
    if (all.length === 0) return emptyState("The outbox is empty.");
    return listWithDetails(context, "outbox", all, {
      matches: (write) =>
        context.matchesSearch(() => [`${write.method} ${outbox.pathOf(write)}`, write.status]),
      row,
      details,
      hint: "Choose a write to see what it sends.",
      noMatch: "No write matches.",
    });
  }

  const drainButton = element("button.action", context.button("drain", drain), "Drain");
  return element(
    "div.outbox",
    {},
    all.length > 0 && element("header.totals", {}, countByStatus(all), drainButton),
    lastFault(),
    element("div.split", { "data-id": "writes" }, list()),
  );
}
