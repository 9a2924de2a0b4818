import type { Page, Step } from "../api/index.ts";

/** The items of every page: `everyItem((cursor) => client.listDeadLetters({ tenant, cursor }))`. */
export async function* everyItem<Item>(pageAt: (cursor?: string) => Promise<Page<Item>>): AsyncGenerator<Item> {
  let cursor: string | undefined;
  do {
    const page: Page<Item> = await pageAt(cursor);
    yield* page.items;
    cursor = page.next;
  } while (cursor !== undefined);
}

/** Repeats a stepwise call until its work is done, and gives the total affected. */
export async function everyStep(
  stepAt: (cursor?: string) => Promise<Step>,
  onProgress?: (affected: number) => void,
): Promise<number> {
  let cursor: string | undefined;
  let affected = 0;
  do {
    const step: Step = await stepAt(cursor);
    affected += step.affected;
    onProgress?.(affected);
    cursor = step.next;
  } while (cursor !== undefined);
  return affected;
}
