<script setup lang="ts">
import { formatAge } from "../common/format";
import { useRead } from "./api";
import RequestFailure from "./RequestFailure.vue";

const { id } = defineProps<{ id: string }>();

// The selector is tracked, so the read follows `id`.
const {
  data: issue,
  error,
  loading,
  trigger,
} = useRead((api) => api("issues/:id").GET({ params: { id } }));
</script>

<template>
  <a class="link" href="#/">← All issues</a>
  <p v-if="loading" class="notice">Loading…</p>
  <RequestFailure :error :retry="trigger" />
  <article v-if="issue" class="card">
    <h1>{{ issue.title }}</h1>
    <p class="bar">
      <span class="badge" :data-tone="issue.status">{{ issue.status }}</span>
      <span class="badge" :data-tone="issue.label">{{ issue.label }}</span>
      <small>#{{ issue.id }}, opened {{ formatAge(issue.createdAt) }}</small>
    </p>
    <p class="description">{{ issue.description || "No description." }}</p>
    <a v-if="issue.blockedBy" class="link" :href="`#/issues/${issue.blockedBy}`">
      Blocked by #{{ issue.blockedBy }}
    </a>
  </article>
</template>
