import { keepUnchanged } from "../../core/internal";
import type { Fields } from "./places";

/** Values of an entity, and their place in time: a tick of the store, or a moment between two. */
interface Version {
  rank: number;
  fields: Fields;
}

function has(fields: Fields, name: string): boolean {
  return fields[name] !== undefined && Object.hasOwn(fields, name);
}

function hasAll(fields: Fields, others: Fields): boolean {
  for (const name in others) if (!has(fields, name)) return false;
  return true;
}

/** What is known of one entity. Copies may be partial, so each field has its own newest value. */
export class Entity<Holder = unknown> {
  /** The entries that have a copy. */
  holders: Holder[] = [];
  /** The rank of its removal, or 0. */
  removedAt = 0;
  /** The rank of the last write or push that told of it, or 0. */
  pushedAt = 0;
  /** The last walk that met it. It spares each walk a set. */
  walk = 0;
  /** Oldest first. Each has a field that no later one has. */
  private versions: Version[] = [];

  constructor(
    /** The table that it is in, by `id`. */
    readonly table: Map<string, Entity<Holder>>,
    readonly id: string,
  ) {}

  /** The rank of its latest update, or 0. */
  get rank(): number {
    return Math.max(this.versions.at(-1)?.rank ?? 0, this.removedAt);
  }

  /** Its versions that rank after `rank`, oldest first. */
  versionsAfter(rank: number): readonly Readonly<Version>[] {
    return this.versions.filter((version) => version.rank > rank);
  }

  /** The newest version that has the field `name`. */
  versionWith(name: string): Version | undefined {
    for (let index = this.versions.length - 1; index >= 0; index--) {
      if (has(this.versions[index]!.fields, name)) return this.versions[index];
    }
  }

  /** Takes in `fields` as they were at `rank`. Returns whether that changes a known value, or adds one. */
  learn(fields: Fields, rank: number): boolean {
    const { versions } = this;
    const newest = versions.at(-1);
    if (!newest) {
      this.versions = [{ rank, fields }];
      return true;
    }
    // A refetch keeps the objects that have not changed.
    if (newest.fields === fields) {
      newest.rank = Math.max(newest.rank, rank);
      return false;
    }
    const isChange = this.isChangedBy(fields, rank);
    // Mostly a refetch, whose copy has all the fields of the last.
    if (versions.length === 1 && rank >= newest.rank && hasAll(fields, newest.fields)) {
      newest.rank = rank;
      newest.fields = fields;
      return isChange;
    }
    versions.splice(versions.findLastIndex((each) => each.rank <= rank) + 1, 0, { rank, fields });
    this.versions = versions.filter((version) =>
      Object.keys(version.fields).some((name) => this.versionWith(name) === version),
    );
    return isChange;
  }

  /** Whether `fields` has another value for `name` than the known one. */
  differs(fields: Fields, name: string): boolean {
    const value = fields[name];
    const known = this.versionWith(name)?.fields[name];
    return value !== undefined && !Object.is(keepUnchanged(known, value), known);
  }

  private isChangedBy(fields: Fields, rank: number): boolean {
    for (const name in fields) {
      const version = this.versionWith(name);
      if (version && (version.rank > rank || version.fields[name] === fields[name])) continue;
      if (this.differs(fields, name)) return true;
    }
    return false;
  }
}
