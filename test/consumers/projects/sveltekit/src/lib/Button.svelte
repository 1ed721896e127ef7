<script lang="ts">
  import { onMount } from "svelte";

  const { label, onclick }: { label: string; onclick(): void } = $props();
  let hydrated = $state(false);
  onMount(() => void (hydrated = true));
</script>

<button disabled={!hydrated} {onclick}>{label}</button>
