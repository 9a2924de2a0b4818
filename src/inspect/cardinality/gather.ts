import { messageOf } from "../../model/error.ts";
import { logFault } from "../../observe/log.ts";
import { callObject, type Remote } from "../../runtime/call-object.ts";
import type { Relay } from "../../runtime/relay.ts";
import { thisIsolate } from "../../runtime/this-isolate.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";
import { sampledLabels } from "../watch/recent-series.ts";
import { type CardinalityBoardApi, POLL_MS } from "./board.ts";
import { counts } from "./counts.ts";
import { mergeSketch, type Sketch } from "./sketch.ts";

const MOST_SERIES_REPORTED = 1000;

let nextPollAt = 0;
/** By tenant, the time of the question that this isolate has answered. */
let answered = new Map<string, number>();

/** A sketch's `rules`. */
export function rulesOf({ write_relabel_configs: rules }: Tenant): string {
  return rules.length === 0 ? "" : JSON.stringify(rules);
}

/** A tenant's counts from this isolate, and from the others that have traffic while it waits for them. */
export async function gatherCounts(relay: Relay, tenant: Tenant): Promise<Sketch | undefined> {
  const ask = { tenant: tenant.name, rules: rulesOf(tenant), at: Date.now() };
  answered.set(ask.tenant, ask.at);
  counts.watch(ask.tenant, ask.at);
  if (await askBoard(relay, (board) => board.askForCounts(ask, thisIsolate()))) await scheduler.wait(POLL_MS * 1.5);
  const others = await askBoard(relay, (board) => board.reportedCounts(ask.tenant));
  const own = counts.sketchOf(ask.tenant, ask.rules, Date.now());
  if (own) own.sample = sampledLabels(ask.tenant);
  if (own && others) mergeSketch(own, others);
  return own ?? others;
}

/** For an isolate with traffic: now and then, and in the background, sends the counts that operators have asked for. */
export function offerCounts(relay: Relay, now: number): void {
  if (now < nextPollAt) return;
  nextPollAt = now + POLL_MS;
  relay.defer(answerAsks(relay).catch(logFailure));
}

async function answerAsks(relay: Relay): Promise<void> {
  const asks = await askBoard(relay, (board) => board.countsWanted(thisIsolate()));
  const fresh = asks.filter(({ tenant, at }) => answered.get(tenant) !== at);
  answered = new Map(asks.map(({ tenant, at }) => [tenant, at]));
  for (const { tenant, rules } of fresh) {
    counts.watch(tenant, Date.now());
    const sketch = counts.sketchOf(tenant, rules, Date.now());
    if (!sketch) continue;
    sketch.sample = sampledLabels(tenant, MOST_SERIES_REPORTED);
    await askBoard(relay, (board) => board.reportCounts(tenant, sketch));
  }
}

export function logFailure(error: unknown): void {
  logFault("watch_failed", { cause: messageOf(error) });
}

function askBoard<Result>(
  { env }: Relay,
  call: (board: Remote<CardinalityBoardApi>) => Promise<Result>,
): Promise<Result> {
  return callObject<CardinalityBoardApi, Result>(env, "WATCHES", "watches", call);
}
