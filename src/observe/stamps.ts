import { entryOf } from "../model/entry-of.ts";

/** What the Ledger keeps the latest time of, and for how many subjects. The names are stored. */
const MOST_SUBJECTS = {
  /** By tenant: its data was taken. */
  seen: 50_000,
  /** By tenant: it was told to try again, so it is not silent. */
  deferred: 50_000,
  /** By tenant, noting the reason. */
  refused: 50_000,
  /** By a token's id. */
  used: 100_000,
  /** By the source address of a token that belongs to nobody. */
  stranger: 10,
  /** By `queueSubject`: a proxied backend took a request. */
  proxied: 100_000,
  /** By destination, noting the status and reason of a proxied backend that took nothing. */
  proxy_failed: 1000,
  /** By the address of an instance of a cluster, noting its report until it leaves. */
  instance: 100,
};

export type StampKind = keyof typeof MOST_SUBJECTS;
export type Stamp = [kind: StampKind, subject: string, at: number, note?: string];

export function queueSubject(destination: string, tenant: string): string {
  return `${tenant} ${destination}`;
}

export function queueOfSubject(subject: string): { destination: string; tenant: string } {
  const space = subject.indexOf(" ");
  return { tenant: subject.slice(0, space), destination: subject.slice(space + 1) };
}

/** The latest stamp of each kind and subject. Past a kind's bound, the one that was renewed longest ago goes. */
export class Stamps {
  readonly #byKind = new Map<StampKind, Map<string, Stamp>>();

  add(stamp: Stamp): void {
    const [kind, subject, at] = stamp;
    const latest = entryOf(this.#byKind, kind, () => new Map<string, Stamp>());
    if (at < (latest.get(subject)?.[2] ?? 0)) return;
    latest.delete(subject);
    latest.set(subject, stamp);
    if (latest.size > MOST_SUBJECTS[kind]) latest.delete(latest.keys().next().value as string);
  }

  get size(): number {
    return [...this.#byKind.values()].reduce((sum, latest) => sum + latest.size, 0);
  }

  read(kinds: readonly StampKind[] = [...this.#byKind.keys()], subjects?: readonly string[]): Stamp[] {
    return kinds.flatMap((kind) => {
      const latest = this.#byKind.get(kind) ?? new Map<string, Stamp>();
      return subjects
        ? subjects.flatMap((one) => (latest.has(one) ? [latest.get(one) as Stamp] : []))
        : [...latest.values()];
    });
  }
}
