<script lang="ts">
  import { formatAge } from "../common/format";
  import { isNotFound } from "../common/not-found";
  import { getListLink } from "../common/route";
  import { useRead } from "./api";
  import IssueBlocker from "./IssueBlocker.svelte";
  import RequestFailure from "./RequestFailure.svelte";

  const { id }: { id: string } = $props();

  // The selector is tracked, so the read follows `id`.
  const read = useRead((api) => api("issues/:id").GET({ params: { id } }));
  const issue = $derived(read.data);
</script>

<a class="link" href={getListLink()}>← All issues</a>
{#if read.loading}
  <p class="notice">Loading…</p>
{/if}
<RequestFailure error={read.error} retry={read.trigger} />
{#if issue && !isNotFound(read.error)}
  <article class="card">
    <h1>{issue.title}</h1>
    <p class="bar">
      <span class="badge" data-tone={issue.status}>{issue.status}</span>
      <span class="badge" data-tone={issue.label}>{issue.label}</span>
      <small>#{issue.id}, opened {formatAge(issue.createdAt)}</small>
    </p>
    <p class="description">{issue.description || "No description."}</p>
    {#if issue.blockedBy}
      <IssueBlocker id={issue.blockedBy} />
    {/if}
  </article>
{/if}
