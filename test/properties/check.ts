import fc from "fast-check";
import { Headgate, type ClientOptions } from "headgate";

/** Seeded and quick. `SEED` and `RUNS` look further. */
export const runs = {
  seed: Number(process.env.SEED ?? 1),
  numRuns: Number(process.env.RUNS ?? 150),
};

/** Text made of the pieces that a grammar cares about, which random characters would never spell. */
export const soup = (...pieces: string[]) =>
  fc.string({ unit: fc.constantFrom(...pieces), maxLength: 12 });

/** Any well-formed text, and often what means something in a URL or to JavaScript. */
export const text = fc.oneof(
  fc.string({ unit: "binary" }),
  soup(...'/\\.?#&=%+ :@[],;*"a1\n\té😀', "..", "%2F", "%2e", "__proto__", "toJSON"),
);

/** Any text that a header can carry, and often one made of `pieces`. */
export const headerText = (...pieces: string[]) =>
  fc.oneof({ arbitrary: soup(...pieces), weight: 4 }, { arbitrary: fc.string(), weight: 1 });

/** A client that answers each request with `answer`, by default with the request itself. */
export function answering(answer?: () => Response, options: ClientOptions = {}) {
  const fetch = async (url: string, init: RequestInit) =>
    answer?.() ?? Response.json({ url, headers: init.headers, body: init.body });
  return new Headgate("https://api.example.com/v1", { fetch, ...options });
}
