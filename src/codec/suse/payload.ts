import { RelayError } from "../../model/error.ts";
import { JsonScanner, OPEN_OBJECT } from "./json-scanner.ts";
import { jsonAsUtf8, requireUtf8 } from "./json-text.ts";

/** A JSON file as an item's `telemetryData`: checked, in UTF-8, and otherwise as it was written. */
export function readJsonPayload(bytes: Uint8Array): Uint8Array {
  const scanner = new JsonScanner(jsonAsUtf8(bytes));
  const data = scanner.value();
  scanner.end();
  return checkPayload(data, "the payload");
}

/** `data` is a scanned JSON value. */
export function checkPayload(data: Uint8Array, what: string): Uint8Array {
  if (data[0] !== OPEN_OBJECT) throw new RelayError("invalid", `${what} must be a JSON object, such as {"version":1}`);
  requireUtf8(data, what);
  return data;
}
