/** In a plugin's type, lets `client.use` give its configuration the client's schema. */
export type ForSchema<Schema> = {
  /** Carries the schema. It does not exist at run time. */
  readonly "~schema"?: (schema: Schema) => void;
};
