import { printable } from "../../model/text.ts";
import { createStore, useStore } from "../state/store.ts";
import { Icon } from "./icon.tsx";

interface Toast {
  id: number;
  message: string;
  tone: "good" | "bad";
}

const SHOWN_MS = { good: 6000, bad: 20_000 };
const MOST_SHOWN = 3;

const toasts = createStore<Toast[]>([]);
let lastId = 0;

/** Tells the user, and a screen reader, how an action ended. */
export function announce(message: string, tone: Toast["tone"] = "good"): void {
  const id = ++lastId;
  toasts.set([...toasts.get(), { id, message, tone }].slice(-MOST_SHOWN));
  setTimeout(() => toasts.set(toasts.get().filter((toast) => toast.id !== id)), SHOWN_MS[tone]);
}

export function Toasts() {
  return (
    <div class="toasts" role="status">
      {useStore(toasts).map(({ id, message, tone }) => (
        <div key={id} class="toast" data-tone={tone}>
          <Icon name={tone === "good" ? "check" : "alert"} />
          {printable(message)}
        </div>
      ))}
    </div>
  );
}
