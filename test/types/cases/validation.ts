import { type } from "arktype";
import type { Result, StandardSchema } from "headgate";
import * as v from "valibot";
import { z } from "zod";
import { bare, exact, full, type Invalid, type Problem } from "./support";

const { GET, POST } = full.api("orders");
const length = z.string().transform((text) => text.length);

exact<Result<number, Problem>>()(await GET({ schema: length }));
exact<Result<{ id: number }, Problem>>()(await GET({ schema: v.object({ id: v.number() }) }));
exact<Result<string, Problem>>()(await GET({ schema: v.pipeAsync(v.string()) }));
exact<Result<{ id: number }, Problem>>()(
  await GET({ schema: type({ id: "string.numeric.parse" }) }),
);
exact<Result<string | null, Problem>>()(await GET({ schema: z.string().nullable() }));
exact<Result<number, Invalid>>()(await POST({ body: { item: "Tea" }, schema: length }));

const own: StandardSchema<Date> = {
  "~standard": { version: 1, validate: (value) => ({ value: new Date(String(value)) }) },
};
exact<Result<Date, Problem>>()(await full.prefetch((api) => api("orders").GET(), { schema: own }));
exact<Date | undefined>()(full.peek((api) => api("orders").GET(), { schema: own }));

// @ts-expect-error not a schema
GET({ schema: { parse: String } });
// @ts-expect-error the plugin is not installed
bare.api("orders").GET({ schema: length });
// @ts-expect-error a selector describes the server's data, so a schema goes in the options
full.peek((api) => api("orders").GET({ schema: length }));
