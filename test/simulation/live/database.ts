export type EntityType = "order" | "person";

/** Each value but the id is a text like `ann/order1/item/7`, which ends in its version. */
export interface Copy {
  id: number;
  owner?: Copy;
  [field: string]: string | number | Copy | undefined;
}

export interface Change {
  type: EntityType;
  id: number;
  /** Without one, the entity is removed. */
  field?: string;
}

// The two types have equal ids and a field of the same name, so that a mix-up shows.
export const IDS = { order: [1, 2, 3, 4], person: [1, 2, 3] };
/** A change of `since` gives the order to another owner. */
export const FIELDS = { order: ["item", "note", "since"], person: ["name", "note"] };
/** The fields of a person inside an order. */
export const OWNER_FIELDS = ["name"];

export const ownerAt = (id: number, version: number): number => ((id + version) % 2) + 1;

/** One user's data on the server. */
export class Database {
  readonly removed = new Set<number>();
  private readonly versions = new Map<string, number>();

  constructor(readonly user: string) {}

  has(type: EntityType, id: number): boolean {
    return IDS[type].includes(id) && (type === "person" || !this.removed.has(id));
  }

  versionOf(name: string): number {
    return this.versions.get(name) ?? 0;
  }

  apply({ type, id, field }: Change): void {
    const name = `${type}${id}/${field}`;
    if (field) this.versions.set(name, this.versionOf(name) + 1);
    else this.removed.add(id);
  }

  copy(type: EntityType, id: number, fields: readonly string[] = FIELDS[type]): Copy {
    const copy: Copy = { id };
    for (const field of fields) {
      const name = `${type}${id}/${field}`;
      const version = this.versionOf(name);
      copy[field] = `${this.user}/${name}/${version}`;
      if (field === "since") copy.owner = this.copy("person", ownerAt(id, version), OWNER_FIELDS);
    }
    return copy;
  }

  copies(type: EntityType, ids: readonly number[], fields?: readonly string[]): Copy[] {
    return ids.filter((id) => this.has(type, id)).map((id) => this.copy(type, id, fields));
  }
}
