<script>
  import Detail from "./Detail.svelte";

  const { page, useOrder, duration } = $props();
</script>

<svelte:boundary onerror={(_, reset) => (page.reset = reset)}>
  {#if page.order}
    <Detail order={page.order} {useOrder} {duration} />
  {/if}
</svelte:boundary>
