// A shared package exports all that `create` returns, the plugins' methods included.
import { Headgate } from "headgate";
import { memoryBackend } from "headgate/backends";
import { entitiesPlugin, outboxPlugin } from "headgate/plugins";
import * as react from "headgate/react";
import * as svelte from "headgate/svelte";
import * as vue from "headgate/vue";

type Api = { "orders/:id": { GET: { data: { id: number } }; PUT: { data: string } } };
const bare = new Headgate<Api>("/api");
const full = bare.use([
  entitiesPlugin({ order: { routes: { "GET orders/:id": "" } } }),
  outboxPlugin({ backend: memoryBackend(), routes: { "PUT orders/:id": {} } }),
]);

export const hooks = [react.create(bare), react.create(full)] as const;
export const composables = [vue.create(bare), vue.create(full)] as const;
export const functions = [svelte.create(bare), svelte.create(full)] as const;
