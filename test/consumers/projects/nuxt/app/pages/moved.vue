<script setup lang="ts">
await useRead((api) => api("orders").GET());
await navigateTo("/");
</script>

<template><p>Moved</p></template>
