import { messageOf } from "../model/error.ts";

/** The object behind each recent internal error, by the error's reference. */
const suspects = new Map<string, string>();
const MOST_SUSPECTS = 1000;

/** Given the error of a call to the object with this id. If its file cannot be opened, workerd tells only its log why. */
export function noteFailedCall(id: string, error: unknown): void {
  const reference = /^internal error; reference = (\w+)/.exec(messageOf(error))?.[1];
  // An object that passes on the error of another is not the one at fault.
  if (!reference || suspects.has(reference)) return;
  suspects.set(reference, id);
  if (suspects.size > MOST_SUSPECTS) suspects.delete(suspects.keys().next().value as string);
}

export function objectThatFailed(reference: string): string | undefined {
  return suspects.get(reference);
}
