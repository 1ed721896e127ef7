export const labels = ["bug", "feature", "design", "speed"] as const;
export type Label = (typeof labels)[number];
export type Status = "open" | "closed";

export interface NewIssue {
  title: string;
  description: string;
  label: Label;
}

export interface Issue<Id = number | string> extends NewIssue {
  /** The server's is a number. Until it has given one, the issue has a temporary string. */
  id: Id;
  status: Status;
  createdAt: number;
  /** The server refuses to close this issue while that one is open. */
  blockedBy?: number;
  /** The id of a user. */
  assignee?: number;
}

export interface IssuePage {
  items: Issue[];
  /** The `before` of the next page, if there is one. */
  next?: number;
}

export interface User {
  id: number;
  name: string;
}

export interface Attachment {
  id: number;
  name: string;
  size: number;
}

export interface Activity {
  id: number;
  time: number;
  kind: "opened" | "closed" | "attached" | "build";
  text: string;
  issue?: number;
}

/** The body of every failed response. */
export interface Problem {
  message: string;
}

/** The one description of the API. The server and the apps take their types from it. */
export type Api = {
  issues: {
    GET: { query: { status: Status; before?: number }; data: IssuePage };
    POST: { body: NewIssue; data: Issue };
  };
  "issues/counts": { GET: { data: Record<Status, number> } };
  "issues/search": {
    GET: { query: { status: Status; text: string; before?: number }; data: IssuePage };
  };
  "issues/:id": {
    GET: { data: Issue };
    PATCH: { body: { status: Status }; data: Issue };
  };
  "issues/:id/files": {
    GET: { data: Attachment[] };
    POST: { query: { name: string }; body: Blob; data: Attachment };
  };
  users: { GET: { query: { id: number[] }; data: User[] } };
  "users/:id": { GET: { params: { id: number }; data: User } };
  activity: { GET: { events: { activity: Activity } } };
  health: { GET: {} };
};

/** How badly the server behaves. */
export interface Conditions {
  /** Milliseconds before each answer. */
  latency: number;
  /** The percentage of requests that get a 503. */
  failureRate: number;
  /** Requests allowed in two seconds; 0 for no limit. */
  rateLimit: number;
}

/** The control panel's own API, which the conditions do not touch. */
export type ControlApi = {
  conditions: {
    GET: { data: Conditions };
    PATCH: { body: Partial<Conditions>; data: Conditions };
  };
};
