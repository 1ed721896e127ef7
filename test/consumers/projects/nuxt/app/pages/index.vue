<script setup lang="ts">
const { data } = useRead((api) => api("orders").GET());
const { trigger } = useWrite((api) => api("orders").POST);
const item = "Zoë & <" + "/script>";
</script>

<template>
  <ul>
    <li v-for="order in data" :key="order.id">
      <NuxtLink :to="`/orders/${order.id}`">{{ order.item }}: {{ order.status }}</NuxtLink>
    </li>
  </ul>
  <button @click="trigger({ body: { item } })">Add</button>
</template>
