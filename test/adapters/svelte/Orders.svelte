<script>
  const { useOrders, draw } = $props();
  // svelte-ignore state_referenced_locally
  const orders = useOrders();
</script>

{#each orders.data ?? [] as order (order.id)}
  <li>{draw(order)}</li>
{/each}
