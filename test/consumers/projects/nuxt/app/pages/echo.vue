<script setup lang="ts">
const { data, loading } = useRead((api) => api("echo/:label").GET({ params: { label: "Hello" } }));
</script>

<template>
  <p v-if="loading">Loading</p>
  <h1 v-else>{{ data }}</h1>
</template>
