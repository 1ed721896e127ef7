<script setup lang="ts">
import { formatAge } from "../common/format";
import { isNotFound } from "../common/not-found";
import { getListLink } from "../common/route";
import { useRead } from "./api";
import IssueBlocker from "./IssueBlocker.vue";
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
  <a class="link" :href="getListLink()">← All issues</a>
  <p v-if="loading" class="notice">Loading…</p>
  <RequestFailure :error :retry="trigger" />
  <article v-if="issue && !isNotFound(error)" class="card">
    <h1>{{ issue.title }}</h1>
    <p class="bar">
      <span class="badge" :data-tone="issue.status">{{ issue.status }}</span>
      <span class="badge" :data-tone="issue.label">{{ issue.label }}</span>
      <small>#{{ issue.id }}, opened {{ formatAge(issue.createdAt) }}</small>
    </p>
    <p class="description">{{ issue.description || "No description." }}</p>
    <IssueBlocker v-if="issue.blockedBy" :id="issue.blockedBy" />
  </article>
</template>
