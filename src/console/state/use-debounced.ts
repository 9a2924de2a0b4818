import { useEffect, useState } from "preact/hooks";

const TYPING_PAUSE_MS = 250;

/** `text`, once the user has stopped changing it. */
export function useDebounced(text: string): string {
  const [settled, setSettled] = useState(text);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(text), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [text]);
  return settled;
}
