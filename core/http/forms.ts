import {
  appendTypedText,
  isNativeFile,
  isNativeForm,
  refuseNativePart,
} from "../platform/native-forms";
import { typeOf } from "../platform/objects";
import type { Encoded } from "../schema/schema";
import { createJsonWriter, isJsonBody, jsonForKey, type JsonWriter } from "./json";
import { fieldsOf, fieldText, textFieldsOf, type Field } from "./query";

/**
 * Sends `value` as `multipart/form-data`, keeping the schema's body type. Files go as they are,
 * lists repeat their field, nested objects use `a[b]`, and `json(value)` is a JSON part.
 */
export function form<Value extends object>(value: Value): Encoded<Value, FormData> {
  const fieldsFor = (body: unknown): Field[] =>
    // A `Buffer` has a `toJSON`, which would turn its bytes into fields.
    fieldsOf(
      value,
      (field) => ArrayBuffer.isView(field) || (isNativeForm(body) && isNativeFile(field)),
    );

  const encode = (writeJson = createJsonWriter({})): FormData => {
    const body = new FormData();
    for (const [name, field] of fieldsFor(body)) appendField(body, name, field, writeJson);
    return body;
  };
  // `append` wraps blobs and bytes in a new file each time, so a key is made from the fields.
  const describe = (body: FormData, writeJson: JsonWriter): object => ({
    fields: fieldsFor(body).map(([name, field]) =>
      isJsonBody(field) ? [name, jsonForKey(writeJson(field.value))] : [name, field],
    ),
  });
  return Object.assign(encode, { value, describe });
}

function appendField(body: FormData, name: string, field: unknown, writeJson: JsonWriter): void {
  const type = typeOf(field);
  if (isJsonBody(field)) {
    appendTypedText(body, name, writeJson(field.value), "application/json");
  } else if (type === "Blob" || type === "File" || isNativeFile(field)) {
    body.append(name, field as Blob);
  } else if (ArrayBuffer.isView(field) || type === "ArrayBuffer") {
    if (isNativeForm(body)) refuseNativePart(name);
    body.append(name, new Blob([field as BlobPart]));
  } else {
    body.append(name, fieldText(name, field));
  }
}

/** Sends `value` as `application/x-www-form-urlencoded`, keeping the schema's body type. */
export function urlencoded<Value extends object>(value: Value): Encoded<Value, URLSearchParams> {
  const encode = (writeJson = createJsonWriter({})): URLSearchParams => {
    // Not every React Native has a constructor that takes text or pairs.
    const body = new URLSearchParams();
    for (const [name, text] of textFieldsOf(value, writeJson)) body.append(name, text);
    return body;
  };
  return Object.assign(encode, { value });
}
