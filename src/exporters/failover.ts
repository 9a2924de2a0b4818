import { messageOf } from "../model/error.ts";
import { memoize } from "../model/memoize.ts";
import type { Dependencies } from "../queue/dependencies.ts";
import type { Destination } from "../queue/destination.ts";
import type { Outcome } from "../queue/exporter.ts";
import { mergeRecords, standbySince } from "../queue/standby.ts";
import type { FirstUrl } from "../storage/standby-store.ts";

/** The two ways that one payload can go. */
export interface Ways {
  first(): Promise<Outcome>;
  standby(): Promise<Outcome>;
  /** Whether the first answers anything to a request with no data, in this time. */
  firstAnswers(timeoutMs: number): Promise<boolean>;
}

type Needed = Pick<Dependencies, "peers" | "clock" | "log">;

const COMPARE_EVERY_MS = 5000;
const TRY_EVERY_MS = 10_000;
/** A first url that hangs delays one send by this much each time that it is tried. */
const KNOCK_MS = 5000;
const REASON_LENGTH = 300;

const knowledgeOf = memoize((_: Destination) => ({ first: { answeredAt: 0 } as FirstUrl, comparedAt: 0, triedAt: 0 }));

/** Sends to the first url, or to the standby once that has failed for long enough. Only real data takes it back. */
export async function sendWithStandby(dependencies: Needed, destination: Destination, ways: Ways): Promise<Outcome> {
  const { clock, log } = dependencies;
  const { name, standbyAfterMs = 0, timeoutMs } = destination;
  const known = knowledgeOf(destination);
  const isOnStandby = () => standbySince(destination, known.first) !== undefined;
  const isDue = (lastAt: number, everyMs: number) =>
    Math.abs(clock.now() - lastAt) >= Math.min(everyMs, standbyAfterMs / 2);

  if (isDue(known.comparedAt, COMPARE_EVERY_MS)) await compare(dependencies, destination);
  if (isOnStandby()) {
    if (!isDue(known.triedAt, TRY_EVERY_MS)) return ways.standby();
    known.triedAt = clock.now();
    const answers = await ways.firstAnswers(Math.min(timeoutMs, KNOCK_MS));
    known.triedAt = clock.now();
    if (!answers) return ways.standby();
  }

  const outcome = await ways.first();
  const { status, reason, retryAfterMs } = outcome;
  const failed = isFailure(outcome);
  const wasOnStandby = isOnStandby();
  const at = clock.now();
  const failing = { status, reason: reason.slice(0, REASON_LENGTH), since: at, at };
  known.first = mergeRecords(known.first, failed ? { answeredAt: 0, failing } : { answeredAt: at });
  if (isOnStandby() !== wasOnStandby) {
    // Another isolate may know of a success meanwhile.
    await compare(dependencies, destination);
    if (isOnStandby() && !wasOnStandby) log("standby_took_over", { destination: name, status, reason });
  }
  if (!failed) return outcome;
  if (!isOnStandby()) return { ...outcome, retryAfterMs: Math.min(retryAfterMs, standbyAfterMs) };
  known.triedAt = at;
  return ways.standby();
}

/** A backend that refuses some data, or asks for less of it, is working. */
function isFailure({ verdict, status }: Outcome): boolean {
  return verdict === "hold" || (verdict === "retry" && status !== 429 && status !== 529);
}

/** Without the directory, an isolate goes by what it has seen itself. */
async function compare({ peers, clock, log }: Needed, destination: Destination): Promise<void> {
  const known = knowledgeOf(destination);
  known.comparedAt = clock.now();
  try {
    const heard = await peers.directory().compareFirstUrl(destination.name, known.first);
    known.first = mergeRecords(known.first, heard);
  } catch (error) {
    log("directory_unreachable", { reason: messageOf(error) });
  }
}
