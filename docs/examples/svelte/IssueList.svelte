<script lang="ts">
  import { loadMore, pageAfter, retryPages } from "../common/paging";
  import { usePages } from "./api";
  import IssueLink from "./IssueLink.svelte";
  import RequestFailure from "./RequestFailure.svelte";

  const issues = usePages((api) => api("issues").GET({ query: { status: "open" } }), {
    items: (page) => page.items,
    next: ({ data }) => pageAfter(data),
  });
</script>

<h1>Open issues</h1>
{#if issues.data}
  <ul class="card" aria-label="Issues">
    {#each issues.data as issue (issue.id)}
      <li class="issue"><IssueLink {issue} /></li>
    {/each}
  </ul>
{/if}
{#if issues.loading}
  <p class="notice">Loading…</p>
{/if}
<RequestFailure error={issues.error} retry={() => retryPages(issues, issues.error)} />
{#if issues.canFetchNext && !issues.error}
  <button onclick={() => loadMore(issues.fetchNext)}>
    {issues.fetchingNext ? "Loading more…" : "Load more"}
  </button>
{/if}
