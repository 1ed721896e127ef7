<script setup lang="ts">
const hydrated = ref(false);
onMounted(() => (hydrated.value = true));
</script>

<template>
  <fieldset :disabled="!hydrated"><NuxtPage /></fieldset>
</template>
