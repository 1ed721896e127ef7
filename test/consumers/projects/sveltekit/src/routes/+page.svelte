<script lang="ts">
  import Button from "../lib/Button.svelte";
  import { useWrite } from "../lib/headgate";
  import { useOrders } from "../lib/orders.svelte";

  const orders = useOrders();
  const add = useWrite((api) => api("orders").POST);
  const item = "Zoë & <" + "/script>";
</script>

<ul>
  {#each orders.links as { id, text } (id)}
    <li><a href="/orders/{id}">{text}</a></li>
  {/each}
</ul>
<Button label="Add" onclick={() => add.trigger({ body: { item } })} />
