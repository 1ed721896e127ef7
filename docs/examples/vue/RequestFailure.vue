<script setup lang="ts">
import type { RequestError } from "headgate";
import { explain } from "../common/format";
import type { Problem } from "../common/schema";

defineProps<{ error: RequestError<Problem> | undefined; retry?: () => unknown }>();
</script>

<template>
  <p v-if="error" class="error bar" role="alert">
    {{ explain(error) }}
    <button v-if="retry" @click="retry()">Try again</button>
  </p>
</template>
