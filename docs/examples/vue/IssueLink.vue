<script setup lang="ts">
import { computed } from "vue";
import { formatAge } from "../common/format";
import type { Issue } from "../common/schema";
import { usePrefetch } from "./api";

const { issue } = defineProps<{ issue: Issue }>();

// An issue that is still in the outbox has no number and no page.
const isSaved = computed(() => typeof issue.id === "number");
const prefetch = usePrefetch(
  (api) => isSaved.value && api("issues/:id").GET({ params: { id: issue.id } }),
);
</script>

<template>
  <a class="row" :href="isSaved ? `#/issues/${issue.id}` : undefined" v-bind="prefetch">
    <span class="dot" :data-tone="issue.status" role="img" :aria-label="issue.status" />
    <span class="title">{{ issue.title }}</span>
    <span class="badge" :data-tone="issue.label">{{ issue.label }}</span>
    <small>{{ isSaved ? `#${issue.id}` : "new" }}</small>
    <small>{{ formatAge(issue.createdAt) }}</small>
  </a>
</template>
