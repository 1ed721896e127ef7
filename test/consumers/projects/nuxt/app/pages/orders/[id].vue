<script setup lang="ts">
const params = { id: String(useRoute().params.id) };
const { data, error } = await useRead((api) => api("orders/:id").GET({ params }));
const { trigger } = useWrite((api) => api("orders/:id").PATCH);
</script>

<template>
  <p v-if="error" role="alert">{{ error.message }}</p>
  <h1 v-else>{{ data?.item }}: {{ data?.status }}</h1>
  <button @click="trigger({ params, body: { status: 'shipped' } })">Ship</button>
</template>
