import { matchPath, type Entry, type Host, type Method, type Request } from "headgate";
import { signatureIn } from "../../core/internal";

/** The request that a key stands for. */
export interface Subject {
  method: string;
  path: string;
  /** With its `?`, or empty. */
  search: string;
  /** The key also holds headers, a body or options. They may be secret, and are never shown. */
  hasMore: boolean;
}

/** What `key` stands for, unless it is another owner's. */
export function subjectOf(key: string | undefined, owner: string): Subject | undefined {
  const signature = signatureIn(key ?? "", owner) ?? "";
  const found = /^([^\s#]+) ([^?#]*?)(\?[^#]*?)?( ?#.*)?$/s.exec(signature);
  if (!found) return;
  return { method: found[1]!, path: found[2]!, search: found[3] ?? "", hasMore: !!found[4] };
}

/** A forced request for `entry`, if its key says enough to make the very same one. */
export function rebuild(host: Host, entry: Entry, subject: Subject): Request | undefined {
  if (subject.hasMore) return;
  const { route } = entry;
  const [template, fixed] = route.split("?");
  const search = new URLSearchParams(subject.search);
  for (const name of new URLSearchParams(fixed).keys()) search.delete(name);
  const query = Object.fromEntries([...search.keys()].map((name) => [name, search.getAll(name)]));
  const options = { params: matchPath(template!, subject.path), query, tags: "none", force: true };
  const method = subject.method as Method;
  const request = host.build(() => ({ method, route, options }), undefined, "devtools");
  return request.key === entry.key ? request : undefined;
}
