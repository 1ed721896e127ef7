import { setTimeout as sleep } from "node:timers/promises";
import { Hono, type Context } from "hono";
import { labels, type Api, type Attachment, type Issue, type IssuePage } from "../common/schema";
import { announce } from "./activity";
import { publish } from "./changes";
import { fail, readFields } from "./problem";
import { seedIssues } from "./seed";

type Data<Route extends keyof Api> = Api[Route]["GET"] extends { data: infer Body } ? Body : never;

const PAGE_SIZE = 20;
const MOST_ISSUES = 5000;
const MOST_FILES = 50;
const LARGEST_FILE = 50e6;
/** Uploads are read slowly, or loopback would leave no progress to watch. */
const BYTES_PER_MILLISECOND = 4000;

const all = seedIssues();
const files = new Map<Issue, Attachment[]>();

/** The newest issues that match, from the request's `before` on. */
function pageOf(context: Context, matches: (issue: Issue<number>) => boolean): IssuePage {
  const before = Number(context.req.query("before") ?? Infinity);
  const found = all.filter((issue) => issue.id < before && matches(issue)).reverse();
  const items = found.slice(0, PAGE_SIZE);
  return { items, next: found.length > PAGE_SIZE ? items.at(-1)?.id : undefined };
}

function issueOf(context: Context): Issue<number> {
  return all[Number(context.req.param("id")) - 1] ?? fail(404, "There is no such issue.");
}

export const issues = new Hono()
  .get("/", (context) => {
    const status = context.req.query("status");
    return context.json(pageOf(context, (issue) => issue.status === status));
  })
  .post("/", async (context) => {
    const fields = await readFields(context);
    const title = typeof fields.title === "string" ? fields.title.trim() : "";
    const { description } = fields;
    const label = labels.find((label) => label === fields.label);
    if (!title || title.length > 120) fail(422, "A title needs 1 to 120 characters.");
    if (typeof description !== "string" || description.length > 2000) {
      fail(422, "A description is text of at most 2,000 characters.");
    }
    if (!label) fail(422, `The label must be one of ${labels.join(", ")}.`);
    const twin = all.find((issue) => issue.title === title);
    if (twin) fail(422, `#${twin.id} already has that title.`);
    if (all.length >= MOST_ISSUES) fail(422, "The demo is full. Restart it to begin again.");
    const id = all.length + 1;
    const issue: Issue<number> = {
      id,
      title,
      description,
      label,
      status: "open",
      createdAt: Date.now(),
    };
    all.push(issue);
    publish(issue);
    announce("opened", `Opened “${title}”`, id);
    return context.json(issue, 201);
  })
  .get("/counts", (context) => {
    const open = all.filter(({ status }) => status === "open").length;
    return context.json({ open, closed: all.length - open } satisfies Data<"issues/counts">);
  })
  .get("/search", (context) => {
    const { status, text = "" } = context.req.query();
    const words = text.toLowerCase().split(/\s+/);
    // A number names one issue, so it is found whether it is open or closed.
    const id = Number(/^#?(\d+)$/.exec(text.trim())?.[1]);
    const matches = (issue: Issue): boolean =>
      issue.id === id ||
      (issue.status === status && words.every((word) => issue.title.toLowerCase().includes(word)));
    return context.json(pageOf(context, matches));
  })
  .get("/:id", (context) => context.json(issueOf(context)))
  .patch("/:id", async (context) => {
    const issue = issueOf(context);
    const { status } = await readFields(context);
    if (status !== "open" && status !== "closed") fail(422, "The status must be open or closed.");
    if (status === "closed" && issue.blockedBy && all[issue.blockedBy - 1]?.status === "open") {
      fail(422, `Close #${issue.blockedBy} first: it blocks this issue.`);
    }
    issue.status = status;
    publish(issue);
    if (status === "open") announce("opened", `Reopened “${issue.title}”`, issue.id);
    else announce("closed", `Closed “${issue.title}”`, issue.id);
    return context.json(issue);
  })
  .get("/:id/files", (context) => context.json(files.get(issueOf(context)) ?? []))
  .post("/:id/files", async (context) => {
    const issue = issueOf(context);
    const name = context.req.query("name");
    if (!name || name.length > 255) fail(422, "A file name needs 1 to 255 characters.");
    // Only the name and the size are kept. The bytes are counted and dropped.
    const startedAt = performance.now();
    let size = 0;
    for await (const chunk of context.req.raw.body ?? []) {
      size += chunk.length;
      const ahead = startedAt + size / BYTES_PER_MILLISECOND - performance.now();
      if (ahead > 0 && size <= LARGEST_FILE) await sleep(ahead);
    }
    if (size > LARGEST_FILE) fail(413, `A file may hold at most ${LARGEST_FILE / 1e6} MB.`);
    const attached = files.get(issue) ?? [];
    if (attached.length >= MOST_FILES) fail(409, `An issue holds at most ${MOST_FILES} files.`);
    const file: Attachment = { id: attached.length + 1, name, size };
    files.set(issue, [...attached, file]);
    // The uploader needs this too, if it cancelled when the last bytes were already on their way.
    publish(issue);
    announce("attached", `Attached ${name} to “${issue.title}”`, issue.id);
    return context.json(file, 201);
  });
