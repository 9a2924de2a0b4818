import { readAggregation } from "../../aggregation/call.ts";
import { finishRestore, restorePage, startRestore } from "../../api/backup.ts";
import { decodePage } from "../../codec/backup-page.ts";
import { readBody } from "../../http/read-body.ts";
import type { Route } from "../../http/route.ts";
import { destinationOfBackend } from "../../model/backends.ts";
import { LARGEST_PAGE_BYTES } from "../../model/backup.ts";
import { groupBy } from "../../model/entry-of.ts";
import { messageOf, RelayError } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import { VERSION } from "../../model/version.ts";
import { addressOf, outboxOf } from "../../queue/address.ts";
import { destinationsOf, findDestination, SUSE_TEST_DESTINATION } from "../../queue/destination.ts";
import { homeOf } from "../../queue/home.ts";
import { outboxesOf, peersOf } from "../../queue/peers.ts";
import type { Relay } from "../../runtime/relay.ts";
import { EVERY_TENANT } from "../../storage/directory-store.ts";
import { copy, refreshTenants } from "../../tenants/roster/copy.ts";
import { askRegistry } from "../../tenants/suse-clients/api.ts";
import { forgetRevocations } from "../../tenants/suse-clients/revocations.ts";
import { adminRoute } from "../route.ts";
import { haltRelay, noteHalt, reopenRelay } from "./halt.ts";
import { allOutboxes, COPIED_OBJECTS, splitSource, tablesOf } from "./objects.ts";
import type { BackupPage } from "./page.ts";

/**
 * The saved relay may have given out SUSE ids since the backup, and so may an earlier restore of the same file. A restore
 * skips this many, and one more for each millisecond of the backup's age.
 */
const SKIPPED_IDS = 1_000_000;

export const restoreRoutes: Route[] = [
  adminRoute(startRestore, async ({ release, startedAt }, { relay }) => {
    requireKnownRelease(release);
    await refreshTenants(relay);
    if (copy.halt?.kind === "restoring") await haltRelay(relay);
    else await haltIfEmpty(relay);
    const id = crypto.randomUUID();
    await noteHalt(relay, { kind: "restoring", since: Date.now(), restore: { id, savedAt: startedAt } });
    const peers = peersOf(relay.env);
    await Promise.all((await allOutboxes(relay)).map((outbox) => peers.outbox(outbox).clear()));
    return { id };
  }),

  adminRoute(restorePage, async ({ id, number }, call) => {
    await requireRestore(call.relay, id);
    await loadPage(call.relay, id, number, readPage(await readBody(call, LARGEST_PAGE_BYTES)));
    return {};
  }),

  adminRoute(finishRestore, async ({ id }, { relay }) => {
    await refreshTenants(relay);
    const isRepeat = copy.restoredBy === id && copy.halt?.kind !== "restoring";
    const savedAt = isRepeat ? undefined : await requireRestore(relay, id);
    const destinations = await sortDestinations(relay);
    if (savedAt !== undefined) {
      const directory = peersOf(relay.env).directory();
      for (const name of destinations.paused) await directory.setPaused(name, EVERY_TENANT, true);
      await askRegistry(relay, (registry) => registry.skipIds(SKIPPED_IDS + Math.max(0, Date.now() - savedAt)));
      forgetRevocations();
      // From here the relay may acknowledge data, which a restore that began again would delete.
      await noteHalt(relay, { kind: "stopped", since: Date.now() });
    }
    await reopenRelay(relay);
    return destinations;
  }),
];

function requireKnownRelease(release: string): void {
  const numbered = (version: string) => version.replace(/[-+].*/, "");
  if (numbered(release).localeCompare(numbered(VERSION), "en", { numeric: true }) <= 0) return;
  const cause = `the backup is of release ${printable(release)}, and this relay runs ${VERSION}`;
  throw new RelayError("conflict", `${cause}: upgrade the relay first`);
}

/** The first look spares a relay in use from any halt. Only the second, when nothing can arrive, is certain. */
async function haltIfEmpty(relay: Relay): Promise<void> {
  const wasRunning = !copy.halt;
  let held = await whatIsHeld(relay);
  if (!held) {
    await haltRelay(relay);
    held = await whatIsHeld(relay);
    if (held && wasRunning) await reopenRelay(relay);
  }
  if (!held) return;
  const fix = "restore into a new data directory, bucket prefix or Worker, before any sender or scrape job uses it";
  throw new RelayError("conflict", `this relay is not empty, since it has ${held}: ${fix}`);
}

async function whatIsHeld(relay: Relay): Promise<string | undefined> {
  if (copy.records.size > 0) return "tenants or tokens that were added through the API";
  if ((await askRegistry(relay, (registry) => registry.list({ limit: 1 }))).length > 0) return "SUSE clients";
  if ((await readAggregation(relay)).length > 0) return "aggregation state";
  const [destination] = await destinationsWithData(relay);
  return destination && `a backlog or dead letters for "${destination}"`;
}

async function destinationsWithData({ env }: Relay): Promise<string[]> {
  const peers = peersOf(env);
  const holding = (await outboxesOf(peers)).map(async (outbox) => {
    const { waiting, dead, partial } = await peers.outbox(outbox).totals();
    return waiting.count + dead.count + partial.count > 0 ? addressOf(outbox).destination : [];
  });
  return [...new Set((await Promise.all(holding)).flat())];
}

async function sortDestinations(relay: Relay) {
  const configured = destinationsOf(relay.config);
  const holding = (await destinationsWithData(relay)).filter((name) => name !== SUSE_TEST_DESTINATION);
  // A destination's pause holds for its backends too.
  const sending = [...configured.values()].filter(
    ({ name, url, mode, backendOf }) =>
      url !== undefined &&
      !backendOf &&
      (mode === "staged" || holding.some((one) => destinationOfBackend(one) === name)),
  );
  const unconfigured = holding.filter((name) => !findDestination(configured, name));
  return { paused: sending.map(({ name }) => name), unconfigured };
}

/** Gives the time of its backup. */
async function requireRestore(relay: Relay, id: string): Promise<number> {
  await refreshTenants(relay);
  if (copy.halt?.restore?.id === id) return copy.halt.restore.savedAt;
  throw new RelayError("conflict", "this restore is no longer under way, since another has begun: run one at a time");
}

function readPage(body: Uint8Array): BackupPage {
  try {
    const page = decodePage<BackupPage>(body);
    const isKnown = page.tables
      ? COPIED_OBJECTS.includes(page.source)
      : page.pauses || page.source.startsWith("OUTBOX/");
    if (isKnown) return page;
    throw new Error(`this release has no source "${page.source}"`);
  } catch (error) {
    // JSON's own message would quote the page.
    const cause = error instanceof SyntaxError ? "it holds no JSON" : printable(messageOf(error), 200);
    throw new RelayError("invalid", `the body is not a page of a backup: ${cause}`);
  }
}

async function loadPage(relay: Relay, id: string, number: number, page: BackupPage): Promise<void> {
  const { source, tables, pauses = [], queues = [] } = page;
  if (tables) return tablesOf(relay, source).load(id, tables);
  const peers = peersOf(relay.env);
  if (pauses.length > 0) await peers.directory().addPauses(pauses);
  const { destination } = addressOf(splitSource(source)[1]);
  const byOutbox = groupBy(queues, (queue) => outboxOf(destination, queue, homeOf(relay.env).outboxes));
  await Promise.all([...byOutbox].map(([outbox, parts]) => peers.outbox(outbox).restore(number, parts)));
}
