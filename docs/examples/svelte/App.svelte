<script lang="ts">
  import { matchPath } from "headgate";
  import { onMount } from "svelte";
  import { getRoute, onRouteChange } from "../common/route";
  import { useRead } from "./api";
  import IssueDetail from "./IssueDetail.svelte";
  import IssueList from "./IssueList.svelte";
  import NewIssue from "./NewIssue.svelte";
  import OutboxList from "./OutboxList.svelte";

  let route = $state(getRoute());
  onMount(() => onRouteChange(() => (route = getRoute())));
  const params = $derived(matchPath("issues/:id", route));

  const counts = useRead((api) => api("issues/counts").GET());
</script>

<header class="top">
  <strong>Tracker</strong>
  <nav aria-label="Tracker">
    <a href="#/" aria-current="page">
      Issues
      {#if counts.data}
        <span class="badge" data-tone="count">{counts.data.open}</span>
      {/if}
    </a>
  </nav>
  <a class="button primary" href="#/new">New issue</a>
</header>
<main tabindex="-1">
  {#if params}
    <IssueDetail id={params.id} />
  {:else if route === "new"}
    <NewIssue />
  {:else}
    <IssueList />
  {/if}
</main>
<OutboxList />
