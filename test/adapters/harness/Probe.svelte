<script>
  // A component that calls `setUp` as it is initialized, and shows what the function from that returns.
  const { setUp } = $props();
  // svelte-ignore state_referenced_locally
  const draw = setUp();
</script>

{draw?.()}
