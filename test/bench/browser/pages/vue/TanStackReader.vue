<script setup>
import { useQuery } from "@tanstack/vue-query";
import { queryOf } from "../caches.mjs";

const { id } = defineProps({ id: Number });
const { data } = useQuery(() => queryOf(id));
</script>

<template>
  <li>{{ data?.name }}</li>
</template>
