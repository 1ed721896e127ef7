<script setup lang="ts">
import { submitIssue } from "../common/issue-form";
import { getListLink } from "../common/route";
import { labels } from "../common/schema";
import { useWrite } from "./api";
import RequestFailure from "./RequestFailure.vue";

// A write to "issues" invalidates everything under it, so the list and the count follow.
const { trigger, error, loading } = useWrite((api) => api("issues").POST());

function submit(event: Event): void {
  void submitIssue(event.currentTarget as HTMLFormElement, trigger);
}
</script>

<template>
  <form class="card" @submit.prevent="submit">
    <h1>New issue</h1>
    <label>Title <input name="title" required maxlength="120" autocomplete="off" /></label>
    <label>Description <textarea name="description" rows="5" maxlength="2000" /></label>
    <label>
      Label
      <select name="label">
        <option v-for="label in labels" :key="label">{{ label }}</option>
      </select>
    </label>
    <RequestFailure :error />
    <div class="bar">
      <button class="primary" :disabled="loading">Create issue</button>
      <a class="button" :href="getListLink()">Cancel</a>
    </div>
  </form>
</template>
