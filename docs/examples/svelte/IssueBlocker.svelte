<script lang="ts">
  import { describeBlocker } from "../common/format";
  import { useRead } from "./api";

  const { id }: { id: number } = $props();

  const read = useRead((api) => api("issues/:id").GET({ params: { id } }));
</script>

<a class="link" href="#/issues/{id}">{describeBlocker(id, read.data?.status)}</a>
