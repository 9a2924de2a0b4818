import { RelayError } from "../../model/error.ts";

/** Whether a codec refused the payload itself, as it will every time. Any other error is worth trying again. */
export function isUnfit(error: unknown): error is RelayError {
  return error instanceof RelayError && (error.code === "invalid" || error.code === "too_large");
}

export function unlessUnfit<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (isUnfit(error)) return undefined;
    throw error;
  }
}
