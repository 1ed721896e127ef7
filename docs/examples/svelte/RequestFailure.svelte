<script lang="ts">
  import type { RequestError } from "headgate";
  import { explain } from "../common/format";
  import type { Problem } from "../common/schema";

  interface Props {
    error: RequestError<Problem> | undefined;
    retry?: () => unknown;
  }

  const { error, retry }: Props = $props();
</script>

{#if error}
  <p class="error bar" role="alert">
    {explain(error)}
    {#if retry}
      <button onclick={() => retry()}>Try again</button>
    {/if}
  </p>
{/if}
