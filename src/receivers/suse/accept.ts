import { packBundles, type StagedBundle } from "../../codec/suse/staged-bundles.ts";
import { writeSummary } from "../../codec/suse/summary.ts";
import { suseExporter } from "../../exporters/suse/exporter.ts";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { TEST_LABEL, type TestRun } from "../../model/test-run.ts";
import { formatBytes } from "../../model/text.ts";
import { count } from "../../observe/count.ts";
import { deliver } from "../../queue/deliver.ts";
import { suseDestination, suseTestDestination } from "../../queue/destination.ts";
import type { Staged } from "../../queue/messages.ts";
import type { Relay } from "../../runtime/relay.ts";
import { noteSeen } from "../../tenants/auth/refusals.ts";
import type { Sender } from "../../tenants/auth/sender.ts";
import { suseConfigOf } from "../../tenants/suse-clients/api.ts";
import type { KnownClient } from "./client-token.ts";

interface Identified {
  bundle: StagedBundle;
  sender: KnownClient;
  /** A digest that is the same when the bundle is sent again. */
  content: string;
}

/** Stages or proxies `amount` valid bundles, once `identify` has found their senders, and counts the outcome. */
export async function acceptBundles<Bundle extends Identified>(
  relay: Relay,
  { tenant, test }: Sender,
  amount: number,
  identify: () => Promise<Bundle[]>,
): Promise<Bundle[]> {
  const heldBack = test !== undefined && test.reach !== "delivered";
  const destination = heldBack ? suseTestDestination : suseDestination(suseConfigOf(relay).upstream);
  try {
    const bundles = await identify();
    const payloads = bundles.map((bundle) => entryOf(bundle, test));
    requireStorable(payloads);
    await deliver(relay, destination, suseExporter(relay, destination, tenant.name), { tenant: tenant.name, payloads });
    if (!heldBack) count(relay, "bundles_received", { tenant: tenant.name }, amount);
    if (!test) noteSeen(relay, tenant.name);
    return bundles;
  } catch (error) {
    const reason = error instanceof RelayError ? error.code : "unavailable";
    if (!heldBack) count(relay, "bundles_refused", { tenant: tenant.name, reason }, amount);
    throw error;
  }
}

function entryOf({ bundle, sender, content }: Identified, test: TestRun | undefined): Staged {
  const { header } = bundle;
  const tags = test ? [...header.tags, `${TEST_LABEL}=${test.prefix}`] : header.tags;
  // The UUID outlasts a new registration. With the digest, other content under a reused bundleId is not a repeat.
  // A test client's id sets apart each run, so that a bundle can be seeded again once it has been cleaned.
  const key = [test ? sender.id : sender.clientId, header.id, content].join("/");
  const payload = packBundles([{ ...bundle, header: { ...header, tags } }]);
  return { ...payload, key, summary: writeSummary(bundle, test?.prefix) };
}

/** Types and tags are stored again for searching, so a body within its limit can still become too much. */
function requireStorable(entries: Staged[]): void {
  const total = entries.reduce((sum, { bytes, summary = "" }) => sum + bytes.length + summary.length, 0);
  if (total <= LIMITS.stagedReportBytes) return;
  const limit = formatBytes(LIMITS.stagedReportBytes);
  throw new RelayError("too_large", `with their types and tags these bundles take over ${limit}: send them in parts`);
}

export function receipt(): { processingId: number; processedAt: string } {
  return { processingId: 0, processedAt: new Date().toISOString() };
}
