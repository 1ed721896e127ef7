<script setup lang="ts">
await useRead((api) => api("orders").GET());
// Still in flight when the page fails.
useRead((api) => api("orders/:id").GET({ params: { id: 1 } }));
throw new Error("Broken on purpose");
</script>

<template><p>Never shown</p></template>
