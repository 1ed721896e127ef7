<script setup>
import { useRead } from "./api.mjs";

const { id } = defineProps({ id: Number });
const { data } = useRead((api) => api("items/:id").GET({ params: { id } }));
</script>

<template>
  <li>{{ data?.name }}</li>
</template>
