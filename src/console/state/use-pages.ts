import { useState } from "preact/hooks";
import type { Page } from "../../client/index.ts";
import { type Resource, useResource } from "./use-resource.ts";

const PAGE_SIZE = 25;

export interface Pages<Answer> extends Resource<Answer> {
  /** From 1. */
  number: number;
  back(): void;
  forward(): void;
}

type Load<Answer> = (page: { cursor?: string; limit: number }, signal: AbortSignal) => Promise<Answer>;

/** A list, one page at a time. A new `question` starts again at the first page. */
export function usePages<Answer extends Page<unknown>>(
  load: Load<Answer>,
  question: readonly unknown[],
  everyMs?: number,
): Pages<Answer> {
  const asked = JSON.stringify(question);
  const [trail, setTrail] = useState({ asked, cursors: [] as string[] });
  const cursors = trail.asked === asked ? trail.cursors : [];
  const cursor = cursors.at(-1);
  const resource = useResource((signal) => firstWithItems(load, cursor, signal), [asked, cursor], everyMs);
  const next = resource.outdated ? undefined : resource.data?.next;
  return {
    ...resource,
    number: cursors.length + 1,
    back: () => setTrail({ asked, cursors: cursors.slice(0, -1) }),
    forward: () => next && setTrail({ asked, cursors: [...cursors, next] }),
  };
}

/** The relay searches a bounded stretch a request, so a page can be empty although more follow. */
async function firstWithItems<Answer extends Page<unknown>>(
  load: Load<Answer>,
  cursor: string | undefined,
  signal: AbortSignal,
) {
  let page = await load({ cursor, limit: PAGE_SIZE }, signal);
  while (page.items.length === 0 && page.next) page = await load({ cursor: page.next, limit: PAGE_SIZE }, signal);
  return page;
}
