import { typeOf } from "../platform/objects";
import type { Encoded } from "../schema/schema";
import { fieldsOf, fieldText, serializeQuery } from "./query";

/**
 * Sends `value` as `multipart/form-data`, keeping the schema's body type. Files go as they are,
 * lists repeat their field, and nested objects use `a[b]`.
 */
export function form<Value extends object>(value: Value): Encoded<Value, FormData> {
  const encode = (): FormData => {
    const body = new FormData();
    for (const [name, field] of fieldsOf(value)) {
      const type = typeOf(field);
      const isBytes = ArrayBuffer.isView(field) || type === "ArrayBuffer";
      if (type === "Blob" || type === "File") body.append(name, field as Blob);
      else if (isBytes) body.append(name, new Blob([field as BlobPart]));
      else body.append(name, fieldText(name, field));
    }
    return body;
  };
  // `append` wraps blobs and bytes in a new file each time, so a key is made from the fields.
  return Object.assign(encode, { value, describe: () => ({ fields: fieldsOf(value) }) });
}

/** Sends `value` as `application/x-www-form-urlencoded`, keeping the schema's body type. */
export function urlencoded<Value extends object>(value: Value): Encoded<Value, URLSearchParams> {
  return Object.assign(() => new URLSearchParams(serializeQuery(value)), { value });
}
