<script lang="ts">
  import { formatAge } from "../common/format";
  import { useRead } from "./api";
  import RequestFailure from "./RequestFailure.svelte";

  const { id }: { id: string } = $props();

  // The selector is tracked, so the read follows `id`.
  const read = useRead((api) => api("issues/:id").GET({ params: { id } }));
  const issue = $derived(read.data);
</script>

<a class="link" href="#/">← All issues</a>
{#if read.loading}
  <p class="notice">Loading…</p>
{/if}
<RequestFailure error={read.error} retry={read.trigger} />
{#if issue}
  <article class="card">
    <h1>{issue.title}</h1>
    <p class="bar">
      <span class="badge" data-tone={issue.status}>{issue.status}</span>
      <span class="badge" data-tone={issue.label}>{issue.label}</span>
      <small>#{issue.id}, opened {formatAge(issue.createdAt)}</small>
    </p>
    <p class="description">{issue.description || "No description."}</p>
    {#if issue.blockedBy}
      <a class="link" href="#/issues/{issue.blockedBy}">Blocked by #{issue.blockedBy}</a>
    {/if}
  </article>
{/if}
