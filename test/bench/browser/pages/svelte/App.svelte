<script>
  import { QueryClientProvider } from "@tanstack/svelte-query";

  const { Reader, queryClient } = $props();
  let shown = $state.raw([]);

  export function show(ids) {
    shown = ids;
  }
</script>

<QueryClientProvider client={queryClient}>
  {#each shown as id (id)}
    <Reader {id} />
  {/each}
</QueryClientProvider>
