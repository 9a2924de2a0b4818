import { printable } from "../model/text.ts";
import { isolateTally } from "./tally.ts";

export type FaultFields = Record<string, string | number | boolean | undefined>;

const WINDOW_MS = 60_000;
const LINES_PER_WINDOW = 10;
const FIELD_LENGTH = 500;

interface Window {
  start: number;
  written: Set<string>;
  suppressed: number;
}

/** Writes each event at most ten times a minute, and the same line once. The next line says how many were left out. */
export class FaultLog {
  readonly #windows = new Map<string, Window>();
  readonly #write: (line: string) => void;

  constructor(write: (line: string) => void) {
    this.#write = write;
  }

  add(event: string, fields: FaultFields, now: number): void {
    const window = this.#windowOf(event, now);
    const safe = printableFields(fields);
    const identity = JSON.stringify(safe);
    if (window.written.size >= LINES_PER_WINDOW || window.written.has(identity)) {
      window.suppressed++;
      return;
    }
    const suppressed = window.suppressed || undefined;
    this.#write(JSON.stringify({ time: new Date(now).toISOString(), level: "warn", event, ...safe, suppressed }));
    window.written.add(identity);
    window.suppressed = 0;
  }

  #windowOf(event: string, now: number): Window {
    const last = this.#windows.get(event);
    if (last && now - last.start < WINDOW_MS) return last;
    const window = { start: now, written: new Set<string>(), suppressed: last?.suppressed ?? 0 };
    this.#windows.set(event, window);
    return window;
  }
}

function printableFields(fields: FaultFields): FaultFields {
  return Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [
      name,
      typeof value === "string" ? printable(value, FIELD_LENGTH) : value,
    ]),
  );
}

const isolateLog = new FaultLog((line) => console.warn(line));

/** One line of JSON for a fault. `event` is a fixed snake_case name; `fields` may hold senders' text, but no secret. */
export function logFault(event: string, fields: FaultFields = {}): void {
  isolateTally.add("faults", { event }, 1);
  isolateLog.add(event, fields, Date.now());
}
