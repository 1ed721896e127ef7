<script lang="ts">
  import { client } from "../common/client";
  import { describeWrite, failureOf } from "../common/format";
  import { useOutbox } from "./api";

  const writes = useOutbox();
</script>

{#if writes.current.length > 0}
  <section class="outbox">
    <h2>Not saved yet ({writes.current.length})</h2>
    <ul aria-label="Outbox">
      {#each writes.current as write (write.id)}
        <li class="bar">
          <span class="grow">{describeWrite(write, writes.current)}</span>
          <span class="badge" data-tone={write.status}>{write.status}</span>
          {#if write.status === "failed"}
            <p class="error bar" role="alert">
              <span class="grow">{failureOf(write)}</span>
              <button onclick={() => client.outbox.retry(write.id)}>Retry</button>
              <button onclick={() => client.outbox.discard(write.id)}>Discard</button>
            </p>
          {/if}
        </li>
      {/each}
    </ul>
  </section>
{/if}
