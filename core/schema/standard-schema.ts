/** One thing that a validator found wrong. */
export interface SchemaIssue {
  /** The validator's own words. */
  readonly message: string;
  /** The keys that lead to the field, each bare or wrapped. */
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** What a validator answers. */
export type SchemaVerdict<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | { readonly issues: readonly SchemaIssue[] };

/** A validator that follows version 1 of Standard Schema, as those of zod, valibot and arktype do. */
export interface StandardSchema<Output = unknown> {
  /** The interface that the validators share. */
  readonly "~standard": {
    readonly version: 1;
    readonly validate: (value: unknown) => SchemaVerdict<Output> | Promise<SchemaVerdict<Output>>;
    /** Carries the output's type. It does not exist at run time. */
    readonly types?: { readonly output: Output } | undefined;
  };
}
