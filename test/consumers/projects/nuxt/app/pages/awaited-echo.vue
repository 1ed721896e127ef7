<script setup lang="ts">
const params = { label: "Hello" };
const { data, error } = await useRead((api) => api("echo/:label").GET({ params }));
if (error.value && useRoute().query.throw) throw createError({ status: 502, fatal: true });
</script>

<template>
  <p v-if="error">Failed</p>
  <h1 v-else>{{ data }}</h1>
</template>
