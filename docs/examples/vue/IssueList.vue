<script setup lang="ts">
import { loadMore, pageAfter, retryPages } from "../common/paging";
import { usePages } from "./api";
import IssueLink from "./IssueLink.vue";
import RequestFailure from "./RequestFailure.vue";

const { data, error, loading, trigger, canFetchNext, fetchingNext, fetchNext } = usePages(
  (api) => api("issues").GET({ query: { status: "open" } }),
  {
    items: (page) => page.items,
    next: ({ data }) => pageAfter(data),
  },
);
const retry = (): void => retryPages({ fetchNext, trigger }, error.value);
</script>

<template>
  <h1>Open issues</h1>
  <ul v-if="data" class="card" aria-label="Issues">
    <li v-for="issue in data" :key="issue.id" class="issue"><IssueLink :issue /></li>
  </ul>
  <p v-if="loading" class="notice">Loading…</p>
  <RequestFailure :error :retry />
  <button v-if="canFetchNext && !error" @click="loadMore(fetchNext)">
    {{ fetchingNext ? "Loading more…" : "Load more" }}
  </button>
</template>
