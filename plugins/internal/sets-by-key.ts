/** A multimap. A key is present only while its set has a member. */
export type SetsByKey<Member> = Map<string, Set<Member>>;

/**
 * Adds `member` to the set for `key`.
 * @returns A function that removes it, and returns whether it was still there.
 */
export function addUnder<Member>(
  sets: SetsByKey<Member>,
  key: string,
  member: Member,
): () => boolean {
  const members = sets.get(key) ?? new Set();
  members.add(member);
  sets.set(key, members);
  return () => {
    const wasMember = members.delete(member);
    if (wasMember && members.size === 0) sets.delete(key);
    return wasMember;
  };
}
