<script lang="ts">
  import Button from "../../../lib/Button.svelte";
  import { useRead, useWrite } from "../../../lib/headgate";
  import type { PageProps } from "./$types";

  const { params }: PageProps = $props();
  const order = useRead((api) => api("orders/:id").GET({ params }));
  const ship = useWrite((api) => api("orders/:id").PATCH);
</script>

{#if order.error}
  <p role="alert">{order.error.message}</p>
{:else if order.data}
  <h1>{order.data.item}: {order.data.status}</h1>
{/if}
<Button label="Ship" onclick={() => ship.trigger({ params, body: { status: "shipped" } })} />
