<script setup lang="ts">
const { data } = useRead((api) => api("orders").GET());
function fail() {
  throw new Error("Broken on purpose");
}
</script>

<template>
  <p>{{ data && fail() }}</p>
</template>
