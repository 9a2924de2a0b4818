// What the Worker, the outboxes and the directory say to each other.
import type { Filtered, Payload } from "../model/payload.ts";
import type { PartialWrite } from "../storage/directory-store.ts";
import type { Listing } from "../storage/outbox/format-1.ts";
import type { RepeatKey } from "../storage/outbox/journal.ts";
import type { DeadLetter, Entry, RowOf, Search, Table } from "../storage/outbox/rows.ts";
import type { QueueName } from "../storage/outbox/schema.ts";
import type { Counters, QueueState, Source } from "../storage/outbox/state.ts";
import type { FirstUrl } from "../storage/standby-store.ts";

/** A payload on its way into a queue, where it becomes one entry. */
export interface Staged extends Payload {
  /** What makes a repeat recognisable, such as a client and its bundle's id. The default is a digest of the bytes. */
  key?: string;
  /** A short text by which an operator finds the entry while it waits. */
  summary?: string;
}

export type Keyed = Staged & { key: string };

/** What one request brings for one destination. */
export interface QueueRequest<Sent extends Staged = Staged> {
  tenant: string;
  payloads: Sent[];
  /** Payloads of different groups, such as the replicas of an HA pair, are never merged. */
  group?: string;
  /** What rules and limits removed from the request on its way to this destination. */
  filtered?: Filtered;
}

/** What one request brings for one queue. */
export type Offer = QueueName & QueueRequest<Keyed> & Pick<QueueState, "share">;

/** `reconfigured`: the caller and the outbox run different configurations, as they may during a deploy. */
export type Admission = "staged" | "queue_full" | "storage_full" | "reconfigured" | "halted";

type Reported = "closed" | "failure" | "lastError" | "partlyRefused" | "full" | "refusedWhole" | "trimmedAt";

export interface QueueReport
  extends QueueName,
    Counters,
    Pick<QueueState, "id" | "share" | Reported | "lastDeliveredAt" | "latencyMs"> {
  /** When the first waiting entry was accepted. */
  oldestAt?: number;
}

/** A queue that takes no new data and is not yet empty, and when its first entry was accepted. */
export interface Closed extends QueueName, Pick<QueueState, "share"> {
  at: number;
}

export interface Bytes {
  waiting: number;
  dead: number;
  partial: number;
}

/** An outbox's account of itself to the directory. Times that end in `Ms` are those of samples. */
export interface Summary {
  /** As the outbox's configuration has it, which during a deploy may not be the others'. */
  partitions: number;
  layout?: string;
  /** Requests that it could have in flight, and that it may have until it hears otherwise. */
  wanted: number;
  held: number;
  /** The same in bytes a second, under `max_bytes_per_second`. */
  rate?: { wanted: number; held: number };
  bytes: Bytes;
  /** While a bound on storage turns requests away: since when, and whether from all tenants or only the largest. */
  refusing?: { since: number; everyone: boolean };
  closed: Closed[];
  /** The next samples of its slowest healthy queue, and since when that has been failing. */
  slowestMs: number;
  slowestFailingSince?: number;
  /** The same of the queues that are not failing, and of those that wait for slower ones. */
  unfailingMs: number;
  heldBackMs: number;
  /** When the first of those last failed. */
  heldBackFailedAt?: number;
  deliveredUpToMs: number;
  lastSuccessAt: number;
}

/** The directory's answer: an outbox's share of what the destination has, and how far the other outboxes are. */
export interface Lease {
  slots: number;
  bytesPerSecond?: number;
  pausedTenants: string[];
  /** How much the outbox may keep of dead letters, and of partly refused requests. */
  deadBytes: number;
  partialBytes: number;
  /** Queues and dead letters of all other outboxes, of every destination. */
  otherBytes: number;
  closed: Closed[];
  slowestMs: number;
  deliveredUpToMs: number;
  lastSuccessAt: number;
  /** These terms are about to change, so ask again soon. */
  passing: boolean;
}

/** A row of a queue. As a cursor it means "after this one". */
export interface Place {
  queue: number;
  id: number;
  /** In a cursor: the queue's last dead letter when the work on it began, so that one refused again is left alone. */
  through?: number;
}

export interface Query extends Search {
  tenant?: string;
  queue?: number;
  after: Place;
  limit: number;
}

export interface Found<Row> {
  place: Place;
  tenant: string;
  row: Row;
}

export interface Stored<Row> extends Found<Row> {
  /** Absent if the bytes are missing. They are given even when damaged. */
  payload?: Payload;
  damage?: string;
}

export type DeadLetterAction = "replay" | "discard";

/** A queue to take over from another outbox, with what is known of it so far. */
export interface Adoption extends Listing {
  queue: number;
}

/** A part of a queue that is being moved. One with no rows is the last, and the source has then let go of the queue. */
export interface Page {
  /** In the first. */
  state?: QueueState;
  keys?: RepeatKey[];
  rows: { table: Table; row: Entry | DeadLetter; bytes?: Uint8Array }[];
}

/** The last rows of a queue that a backup has. */
export type BackupPosition = { queue: number } & Record<Table, number>;

export type IdRange = [first: number, last: number];

/** A queue in a page of a backup. Backup files hold this, and with it rows and states as they are stored. */
export interface QueuePart extends QueueName, Pick<Page, "rows"> {
  id: number;
  /** The page before has more of its rows. */
  continues: boolean;
  /** In its last part. `kept` lists the rows that it then had, if some are in earlier pages. */
  end?: { state: QueueState; keys: [key: string, at: number][]; kept?: Record<Table, IdRange[]> };
}

export interface SavedQueues {
  parts: QueuePart[];
  next?: BackupPosition;
}

export interface OutboxApi {
  /** The offers are committed together, and each has its own answer. */
  accept(offers: Offer[]): Promise<(Admission | Error)[]>;
  report(tenant?: string): Promise<QueueReport[]>;
  totals(): Counters;

  summary(): Summary;
  /** Returns once the outbox has a lease that was made after this call. */
  renew(): Promise<void>;
  /** Makes one send now, of its slowest queue or of the first that is held back, and says whether it succeeded. Throws if it cannot. */
  test(which: "slowest" | "held_back"): Promise<boolean>;
  /** If it runs in this isolate, returns once nothing is in flight and all is stored. It then sends no more. */
  finish(isolate: string): Promise<void>;

  find<T extends Table>(table: T, query: Query): Promise<Found<RowOf[T]>[]>;
  read<T extends Table>(table: T, place: Place): Promise<Stored<RowOf[T]> | undefined>;
  settleDeadLetters(action: DeadLetterAction, query: Query): Promise<Place[]>;
  /** Returns how many queues had something waiting. */
  flush(tenant?: string): number;
  /** These three return units. `discard` does a bounded amount of work, and says whether there is more. */
  discard(tenant?: string): Promise<{ units: number; more: boolean }>;
  removeEntries(places: Place[]): Promise<number>;
  skip(queue: number): Promise<number>;

  /** With `now`, returns once each queue has left its source's reports. */
  adopt(queues: Adoption[], now: boolean): Promise<void>;
  handOver(source: Source, taker: string): Promise<Page>;

  /** A halted outbox neither accepts nor sends, also after a restart. Returns once nothing is in flight. */
  halt(halted: boolean): Promise<void>;
  save(from: BackupPosition): Promise<SavedQueues>;
  /** These two need it halted. */
  clear(): Promise<void>;
  restore(page: number, parts: QueuePart[]): Promise<void>;
}

export interface DestinationSurvey {
  name: string;
  /** Of a backend, or one that was: the name of its destination. */
  backendOf?: string;
  /** Those that have ever been used. */
  outboxes: string[];
  pausedTenants: string[];
  partialWrite?: PartialWrite;
  /** Of one that has a standby. */
  firstUrl?: FirstUrl;
}

export interface DirectoryApi {
  lease(outbox: string, summary: Summary): Promise<Lease>;
  /** Every destination that is configured or has had an outbox. */
  survey(): Promise<DestinationSurvey[]>;
  /** Whether `storage.max_bytes`, or an object's own bound, is turning requests away. */
  refusing(): Promise<Summary["refusing"]>;
  setPaused(destination: string, tenant: string, paused: boolean): Promise<void>;
  /** For a restore, which wakes the outboxes itself. */
  addPauses(pauses: [destination: string, tenant: string][]): void;
  /** Has every outbox look at its queues, if the directory has not done so since it started. */
  start(): Promise<void>;
  /** Gives the outboxes of a destination new leases. */
  wake(destination: string): Promise<void>;
  notePartialWrite(destination: string, write: PartialWrite): void;
  /** Merges an isolate's record with the directory's, and returns the result. */
  compareFirstUrl(destination: string, record: FirstUrl): FirstUrl;
}

/** What the directories of format 1 still answer. */
export interface OldDirectoryApi {
  catalogue(): string[];
  listings(): { paused: boolean; listings: Listing[] };
}
