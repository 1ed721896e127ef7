<script setup>
import { shallowRef } from "vue";
import { items, loadItem } from "../caches.mjs";

const { id } = defineProps({ id: Number });
const data = shallowRef(items.get(id));
if (!data.value) loadItem(id).then((item) => (data.value = item));
</script>

<template>
  <li>{{ data?.name }}</li>
</template>
