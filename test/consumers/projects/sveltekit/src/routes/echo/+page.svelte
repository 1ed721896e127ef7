<script lang="ts">
  import { useRead } from "../../lib/headgate";

  const echo = useRead((api) => api("echo/:label").GET({ params: { label: "Hello" } }));
</script>

{#if echo.loading}<p>Loading</p>{:else}<h1>{echo.data}</h1>{/if}
