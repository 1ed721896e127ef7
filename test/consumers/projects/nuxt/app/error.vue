<script setup lang="ts">
defineProps<{ error: { status?: number } }>();
const hydrated = ref(false);
onMounted(() => (hydrated.value = true));
</script>

<template>
  <h1>Error {{ error.status }}</h1>
  <button :disabled="!hydrated" @click="clearError({ redirect: '/' })">Home</button>
</template>
