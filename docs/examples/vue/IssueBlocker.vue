<script setup lang="ts">
import { describeBlocker } from "../common/format";
import { useRead } from "./api";

const { id } = defineProps<{ id: number }>();

const { data } = useRead((api) => api("issues/:id").GET({ params: { id } }));
</script>

<template>
  <a class="link" :href="`#/issues/${id}`">{{ describeBlocker(id, data?.status) }}</a>
</template>
