/** Runs `work` in an effect outside any component. Returns the function that ends it. */
export function runEffect(work: () => void): () => void {
  return $effect.root(() => {
    $effect(work);
  });
}

export function derive<Value>(compute: () => Value): () => Value {
  const value = $derived.by(compute);
  return () => value;
}
