import { RelayError } from "../../model/error.ts";

/** Whether a codec refused the payload itself, as it will every time. Any other error is worth trying again. */
export function isUnfit(error: unknown): error is RelayError {
  return error instanceof RelayError && (error.code === "invalid" || error.code === "too_large");
}
