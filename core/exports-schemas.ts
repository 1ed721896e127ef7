export type { FromHono } from "./types/hono";
export type { FromOpenApi } from "./types/openapi";
export type { SchemaIssue, StandardSchema } from "./types/standard-schema";
