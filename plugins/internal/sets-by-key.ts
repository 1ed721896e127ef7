/** Sets under keys. A key is there only while its set has a member. */
export type SetsByKey<Member> = Map<string, Set<Member>>;

/** Adds `member` under `key`. Returns the function that takes it out, and says whether it was in. */
export function addUnder<Member>(
  sets: SetsByKey<Member>,
  key: string,
  member: Member,
): () => boolean {
  const members = sets.get(key) ?? new Set();
  sets.set(key, members.add(member));
  return () => {
    const wasIn = members.delete(member);
    if (wasIn && !members.size) sets.delete(key);
    return wasIn;
  };
}
