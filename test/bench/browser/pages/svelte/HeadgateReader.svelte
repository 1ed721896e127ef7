<script>
  import { useRead } from "./api.mjs";

  const { id } = $props();
  const item = useRead((api) => api("items/:id").GET({ params: { id } }));
</script>

<li>{item.data?.name}</li>
