<script>
  // A component that has no rune is compiled in legacy mode.
  import { getContext } from "svelte";

  const { useOrder, draw } = getContext("page");
  const read = useOrder();
</script>

<p>{draw(read.data)}</p>
