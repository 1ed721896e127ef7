<script>
  import { createQuery } from "@tanstack/svelte-query";
  import { queryOf } from "../caches.mjs";

  const { id } = $props();
  const item = createQuery(() => queryOf(id));
</script>

<li>{item.data?.name}</li>
