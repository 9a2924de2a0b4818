import type { Payload } from "../model/payload.ts";
import type { DeadLetterQuery, StoredDeadLetter } from "../storage/dead-letter-store.ts";
import type { Books, OutboxState } from "../storage/outbox-state.ts";
import type { Entry } from "../storage/outbox-store.ts";
import type { Parcel, Staged } from "./parcel.ts";

// What the Worker, the outboxes and the directories say to each other.

type Shared =
  | "revision"
  | "failure"
  | "lastError"
  | "fullAt"
  | "turnedAwayBytes"
  | "refusedWhole"
  | "trimmedAt"
  | "lastDeliveredAt"
  | "deliveredUpToMs"
  | "latencyMs";

/** An outbox's account of itself. The directory stores the latest. */
export interface OutboxReport extends Books, Pick<OutboxState, Shared> {
  outbox: string;
  /** Where it sends, which after a move is not the destination in its name. */
  destination: string;
  /** False once it is empty and quiet: it will enter the directory again before it accepts anything. */
  active: boolean;
  /** When the first waiting entry was accepted, and the time of its samples. */
  head?: { at: number; newestMs: number };
}

export type Keyed = Staged & { key: string };

export interface Consignment extends Omit<Parcel, "tenant"> {
  payloads: Keyed[];
}

/**
 * `reconfigured`: the caller and the outbox run different configurations, as they may during a deploy. `moved`: it still
 * holds a backlog for another destination.
 */
export type Admission = "staged" | "full" | "reconfigured" | "moved";

/**
 * `look`: something has changed, perhaps for the better. `follow`: newer samples are queued behind yours, so skip your
 * deadline. `hurry`: and your backoff. `flush`: and the upstream's `Retry-After`. `halt`: end this turn.
 */
export type Prompt = "look" | "follow" | "hurry" | "flush" | "halt";

/** Leave to send. */
export interface Turn {
  /** Requests that may be in flight. */
  slots: number;
  /** Entries with newer samples than this must wait for other tenants. */
  horizonMs: number;
}

export interface TurnAnswer {
  /** Absent: the directory prompts the outbox when its turn comes. */
  turn?: Turn;
  /** Dead letters in the destination's other outboxes. */
  otherDeadBytes: number;
  paceMs: number;
}

export type DeadLetterAction = "replay" | "discard";

export interface Settled {
  ids: number[];
  /** The query's bound, or the newest dead letter before this call, so that one refused again is not replayed again. */
  through: number;
}

export interface Stored<Row> {
  row: Row;
  /** Absent if the bytes are missing. They are given even when damaged. */
  payload?: Payload;
  damage?: string;
}

export interface OutboxApi {
  accept(name: string, consignment: Consignment): Promise<Admission>;
  report(name: string): OutboxReport;
  prompt(name: string, prompt: Prompt): OutboxReport;
  /** A sibling is about to hold samples too. */
  meet(name: string, sibling: string): void;

  findDeadLetters(query: DeadLetterQuery): StoredDeadLetter[];
  readDeadLetter(id: number): Promise<Stored<StoredDeadLetter> | undefined>;
  settleDeadLetters(action: DeadLetterAction, query: DeadLetterQuery): Promise<Settled>;
  trimDeadLetters(maxBytes: number): Promise<OutboxReport>;

  findEntries(search: string, after: number, limit: number): Entry[];
  readEntry(id: number): Promise<Stored<Entry> | undefined>;
  /** These three return units. */
  removeEntries(ids: number[]): Promise<number>;
  discardBacklog(): Promise<number>;
  moveBacklog(to: string): Promise<number>;
}

export interface Survey {
  paused: boolean;
  reports: OutboxReport[];
  /** Outboxes that gave an error when asked. */
  unreachable: { outbox: string; reason: string }[];
}

export interface DirectoryApi {
  /** Returns the outbox's active siblings. */
  enter(report: OutboxReport): Promise<string[]>;
  /** Takes note of a report. One that names another destination ends the outbox's listing here. */
  file(destination: string, report: OutboxReport): void;
  /** Ends the outbox's turn, if it has one, and asks for another with `slots` requests in flight, if above 0. */
  visit(report: OutboxReport, slots: number): TurnAnswer;
  /** Every report. Busy outboxes, or those of the tenant `focus`, are asked for a new one first, as many as is quick. */
  survey(destination: string, focus?: string): Promise<Survey>;
  totals(destination: string): Promise<Books>;
  /** The outboxes that may hold entries, or that hold dead letters, in the order of their names. */
  holders(destination: string, of: "entries" | "dead_letters", tenant?: string): Promise<string[]>;
  setPaused(destination: string, paused: boolean): Promise<void>;
  /** Has the outboxes with a backlog look at it again. */
  rouse(destination: string): Promise<void>;
}

export interface CatalogueApi {
  addDestination(name: string): void;
  /** Every destination that has ever had an outbox. */
  destinations(): string[];
  /** Rouses every outbox with a backlog if the configuration is not the one last noticed. */
  notice(fingerprint: number): Promise<void>;
}
