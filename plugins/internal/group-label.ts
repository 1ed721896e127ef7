/** A group's name as events report it: without the query, which may hold a secret. */
export function groupLabel(group: string): string {
  return group.split("?")[0]!;
}
