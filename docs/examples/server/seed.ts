import type { Issue, Label, User } from "../common/schema";

const subjects = [
  "Date picker",
  "Invoice table",
  "Checkout form",
  "Command palette",
  "Billing page",
  "Report builder",
  "Settings dialog",
  "Sidebar",
  "Calendar",
  "Order history",
  "Map view",
  "Dashboard",
  "File browser",
  "Audit log",
  "Inbox",
];

const topics: [title: string, label: Label, description: string][] = [
  ["loses focus after saving", "bug", "Focus jumps to the top of the page. It should stay put."],
  ["needs keyboard shortcuts", "feature", "The common actions can be reached only by mouse."],
  ["is hard to read in dark mode", "design", "Secondary text falls below a contrast of 4.5 to 1."],
  ["stutters with 10,000 rows", "speed", "Every row is rendered. Draw only those in view."],
  ["shows the wrong time zone", "bug", "Times appear in UTC, whatever the account says."],
  ["should remember its filters", "feature", "Keep them in the URL, so that a view can be shared."],
  ["overflows on small screens", "design", "Below 400 pixels the last column is cut off."],
  ["loads its data twice", "speed", "Two components ask for the same thing as they mount."],
  ["goes blank when offline", "bug", "Show the last known data, and say that it may be old."],
  ["could export to CSV", "feature", "Export the rows in view, in their current order."],
  ["has no empty state", "design", "A new account sees a blank box, with no hint of what to do."],
  ["delays the first paint", "speed", "Its code is in the main bundle. Load it when it opens."],
  ["ignores the Escape key", "bug", "Escape should close it and give focus back."],
  ["needs an undo", "feature", "A deletion is final. Offer ten seconds to take it back."],
  ["uses the old icons", "design", "Three icons still come from the previous set."],
  ["refetches on every keystroke", "speed", "Wait for a pause in typing before asking the server."],
];

export const team: User[] = [
  "Amara Okafor",
  "Bo Lindqvist",
  "Carmen Ruiz",
  "Dev Patel",
  "Elif Kaya",
  "Farid Haddad",
  "Grace Mwangi",
].map((name, index) => ({ id: index + 1, name }));

/** 240 issues, oldest first. 15 subjects and 16 topics share no factor, so no title repeats. */
export function seedIssues(): Issue<number>[] {
  const count = subjects.length * topics.length;
  return Array.from({ length: count }, (_, index) => {
    const id = index + 1;
    const age = count - id;
    const [title, label, description] = topics[age % topics.length]!;
    return {
      id,
      title: `${subjects[age % subjects.length]} ${title}`,
      description,
      label,
      status: age % 5 === 4 ? "closed" : "open",
      createdAt: Date.now() - (age * 5 + 1) * 3_600_000,
      blockedBy: age % 10 === 2 ? id - 3 : undefined,
      assignee: age % 8 === 7 ? undefined : team[age % team.length]!.id,
    };
  });
}
