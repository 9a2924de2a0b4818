import { useEffect, useState } from "preact/hooks";

export interface Resource<Data> {
  /** The last good answer. It stays while a newer one loads or fails, so the page neither flickers nor loses focus. */
  data?: Data;
  error?: unknown;
  /** When `data` came, by the browser's clock. */
  answeredAt?: number;
  /** True while a request has gone unanswered for longer than a working relay takes. */
  overdue?: boolean;
  /** True while `data` answers an earlier question than the one now asked. */
  outdated: boolean;
  reload(): void;
}

export const LIVE_MS = 3000;
export const SLOW_MS = 10_000;
const OVERDUE_MS = 7000;

/** Loads again when `question` changes, and with `everyMs` that long after each answer while the tab is visible. */
export function useResource<Data>(
  load: (signal: AbortSignal) => Promise<Data>,
  question: readonly unknown[],
  everyMs?: number,
): Resource<Data> {
  const asked = JSON.stringify(question);
  const [answer, setAnswer] = useState<Omit<Resource<Data>, "outdated" | "reload"> & { asked?: string }>({});
  const [reloads, setReloads] = useState(0);

  useEffect(() => {
    const ended = new AbortController();
    const { signal } = ended;
    async function poll() {
      do {
        const late = setTimeout(() => signal.aborted || setAnswer((last) => ({ ...last, overdue: true })), OVERDUE_MS);
        try {
          const data = await load(signal);
          if (!signal.aborted) setAnswer({ data, asked, answeredAt: Date.now() });
        } catch (error) {
          if (!signal.aborted) setAnswer((last) => ({ ...last, error, overdue: false }));
        }
        clearTimeout(late);
        if (everyMs !== undefined) await nextTurn(everyMs, signal);
      } while (everyMs !== undefined && !signal.aborted);
    }
    void poll();
    return () => ended.abort();
  }, [asked, reloads, everyMs]);

  return {
    ...answer,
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
