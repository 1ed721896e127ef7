<script>
  import Probe from "./Probe.svelte";

  const { provide, copies, setUp } = $props();
  // svelte-ignore state_referenced_locally
  provide?.();
</script>

{#each { length: copies }}
  <Probe {setUp} />
{/each}
