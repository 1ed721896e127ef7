<script setup lang="ts">
import { client } from "../common/client";
import { describeWrite, failureOf } from "../common/format";
import { useOutbox } from "./api";

const writes = useOutbox();
</script>

<template>
  <section v-if="writes.length > 0" class="outbox">
    <h2>Not saved yet ({{ writes.length }})</h2>
    <ul aria-label="Outbox">
      <li v-for="write in writes" :key="write.id" class="bar">
        <span class="grow">{{ describeWrite(write, writes) }}</span>
        <span class="badge" :data-tone="write.status">{{ write.status }}</span>
        <p v-if="write.status === 'failed'" class="error bar" role="alert">
          <span class="grow">{{ failureOf(write) }}</span>
          <button @click="client.outbox.retry(write.id)">Retry</button>
          <button @click="client.outbox.discard(write.id)">Discard</button>
        </p>
      </li>
    </ul>
  </section>
</template>
