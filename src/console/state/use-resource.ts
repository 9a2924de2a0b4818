import { useEffect, useState } from "preact/hooks";

export interface Resource<Data> {
  /** The last good answer. It stays while a newer one loads or fails, so the page neither flickers nor loses focus. */
  data?: Data;
  error?: unknown;
  /** True while `data` answers an earlier question than the one now asked. */
  outdated: boolean;
  reload(): void;
}

export const LIVE_MS = 3000;
export const SLOW_MS = 10_000;

/** Loads again when `question` changes, and with `everyMs` that long after each answer while the tab is visible. */
export function useResource<Data>(
  load: (signal: AbortSignal) => Promise<Data>,
  question: readonly unknown[],
  everyMs?: number,
): Resource<Data> {
  const asked = JSON.stringify(question);
  const [answer, setAnswer] = useState<{ data?: Data; error?: unknown; asked?: string }>({});
  const [reloads, setReloads] = useState(0);

  useEffect(() => {
    const ended = new AbortController();
    const { signal } = ended;
    async function poll() {
      do {
        try {
          const data = await load(signal);
          if (!signal.aborted) setAnswer({ data, asked });
        } catch (error) {
          if (!signal.aborted) setAnswer((last) => ({ ...last, error }));
        }
        if (everyMs !== undefined) await nextTurn(everyMs, signal);
      } while (everyMs !== undefined && !signal.aborted);
    }
    void poll();
    return () => ended.abort();
  }, [asked, reloads, everyMs]);

  return {
    data: answer.data,
    error: answer.error,
    outdated: answer.asked !== asked,
    reload: () => setReloads((count) => count + 1),
  };
}

/** On Cloudflare every poll is billed, so a hidden tab makes none. */
async function nextTurn(delayMs: number, signal: AbortSignal): Promise<void> {
  await new Promise((resolve) => setTimeout(resolve, delayMs));
  if (!document.hidden) return;
  await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true, signal }));
}
