<script setup lang="ts">
import { matchPath } from "headgate";
import { computed, onUnmounted, ref } from "vue";
import { getRoute, onRouteChange } from "../common/route";
import { useRead } from "./api";
import IssueDetail from "./IssueDetail.vue";
import IssueList from "./IssueList.vue";
import NewIssue from "./NewIssue.vue";
import OutboxList from "./OutboxList.vue";

const route = ref(getRoute());
onUnmounted(onRouteChange(() => (route.value = getRoute())));
const params = computed(() => matchPath("issues/:id", route.value));

const { data: counts } = useRead((api) => api("issues/counts").GET());
</script>

<template>
  <header class="top">
    <strong>Tracker</strong>
    <nav aria-label="Tracker">
      <a href="#/" aria-current="page">
        Issues <span v-if="counts" class="badge" data-tone="count">{{ counts.open }}</span>
      </a>
    </nav>
    <a class="button primary" href="#/new">New issue</a>
  </header>
  <main tabindex="-1">
    <IssueDetail v-if="params" :id="params.id" />
    <NewIssue v-else-if="route === 'new'" />
    <IssueList v-else />
  </main>
  <OutboxList />
</template>
