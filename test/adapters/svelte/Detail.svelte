<script>
  const { order, useOrder, duration } = $props();
  // svelte-ignore state_referenced_locally
  const read = useOrder(() => order);
  const leave = () => ({ duration });
</script>

<p out:leave|global>{read.data}</p>
