<script lang="ts">
  import { formatAge } from "../common/format";
  import type { Issue } from "../common/schema";
  import { usePrefetch } from "./api";

  const { issue }: { issue: Issue } = $props();

  // An issue that is still in the outbox has no number and no page.
  const isSaved = $derived(typeof issue.id === "number");
  const prefetch = usePrefetch(
    (api) => isSaved && api("issues/:id").GET({ params: { id: issue.id } }),
  );
</script>

<a class="row" href={isSaved ? `#/issues/${issue.id}` : undefined} {...prefetch}>
  <span class="dot" data-tone={issue.status} role="img" aria-label={issue.status}></span>
  <span class="title">{issue.title}</span>
  <span class="badge" data-tone={issue.label}>{issue.label}</span>
  <small>{isSaved ? `#${issue.id}` : "new"}</small>
  <small>{formatAge(issue.createdAt)}</small>
</a>
