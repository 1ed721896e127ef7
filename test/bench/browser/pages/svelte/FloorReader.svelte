<script>
  import { items, loadItem } from "../caches.mjs";

  const { id } = $props();
  // svelte-ignore state_referenced_locally
  let data = $state.raw(items.get(id));
  // svelte-ignore state_referenced_locally
  if (!data) loadItem(id).then((item) => (data = item));
</script>

<li>{data?.name}</li>
