<script>
  const { useOrder } = $props();
  // Not state, so nothing tells a selector that it has been set.
  let element;
  // svelte-ignore state_referenced_locally
  const read = useOrder(() => element);
</script>

<p bind:this={element}>{read.data}</p>
