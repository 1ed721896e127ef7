<script lang="ts">
  import Button from "../../lib/Button.svelte";
  import { selected, selection } from "../../lib/orders.svelte";
</script>

{#if selected.loading}<p>Loading</p>{:else}<h1>{selected.data?.item}</h1>{/if}
<Button label="First" onclick={() => (selection.id = 1)} />
