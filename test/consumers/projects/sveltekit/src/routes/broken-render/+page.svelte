<script lang="ts">
  import { useRead } from "../../lib/headgate";

  const orders = useRead((api) => api("orders").GET());
  function fail() {
    throw new Error("Broken on purpose");
  }
</script>

<p>{orders.loading && fail()}</p>
