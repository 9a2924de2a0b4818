// The model of a backend and a SUSE server, behind faults that give every answer in the table of docs/backends.md.
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { decodeWrite, formatOfContentType, V2 } from "../../test/support/remote-write.ts";
import { Backend, type BackendKind, pointsOf } from "../rig/backends.ts";
import type { Random } from "../rig/random.ts";
import { type SuseAnswer, type SuseFault, startSuseServer } from "../rig/suse-server.ts";
import type { Item, NumberRecord, Unit } from "./record.ts";

const FAULT_SHARE = 0.12;
const MOST_IN_A_REQUEST = { samples: 600, bundles: 8 };

const FAULTS: (() => SuseFault)[] = [
  ...[408, 429, 500, 503, 401, 403, 404, 405].map((status) => () => ({ status })),
  () => ({ status: 429, headers: { "retry-after": "1" } }),
  () => ({ status: 503, headers: { "retry-after": new Date(Date.now() + 1500).toUTCString() } }),
  () => ({ status: 302, headers: { location: "/login" } }),
  ...(["hang", "reset", "lose-reply"] as const).map((fault) => () => fault),
];

export interface Upstream {
  writeUrl: string;
  suseUrl: string;
  /** While this is set, everything gets 503. */
  isDown: boolean;
  /** Ends that, and the random faults. What is too large, or always refused, still is. */
  calm(): void;
  /** Begins the random faults again. */
  stir(): void;
  /** Brings the records up to date with the bundles that the SUSE server has verified and stored. */
  collect(): void;
  stop(): Promise<void>;
}

/** One that is not `hostile` accepts everything, after the same delays. */
export async function startUpstream(
  records: Record<Unit, NumberRecord>,
  random: Random,
  { hostile, backend: kind }: { hostile: boolean; backend: BackendKind },
): Promise<Upstream> {
  const backend = new Backend(kind, { isTooOld: ({ value }) => records.samples.isAlwaysRefused(value) });
  let faultShare = hostile ? FAULT_SHARE : 0;

  /** Gives nothing, or "lose-reply", if the items reach the backend. */
  async function judge(unit: Unit, items: Item[]): Promise<SuseFault | undefined> {
    await setTimeout(random.pick([0, 5, 40, 120]));
    if (upstream.isDown) return { status: 503 };
    const fault = random.chance(faultShare) ? random.pick(FAULTS)() : undefined;
    if (fault && fault !== "lose-reply") return fault;
    if (hostile && items.length > MOST_IN_A_REQUEST[unit]) return { status: 413 };
    if (unit === "bundles" && items.some(({ number }) => records[unit].isAlwaysRefused(number)))
      return { status: 400, body: "out of bounds" };
    return fault;
  }

  async function receive(request: IncomingMessage): Promise<SuseFault> {
    const body = await buffer(request);
    if (request.url === "/login") return { status: 200, body: "Please sign in" };
    const format = formatOfContentType(request.headers["content-type"]);
    if (format === V2 && hostile && random.chance(0.3)) return { status: random.pick([415, 406, 400, 204]) };
    const points = pointsOf(decodeWrite(format, body).series);
    const items = points.map(({ series, value }) => ({ series, number: value }));
    const fault = await judge("samples", items);
    if (fault && fault !== "lose-reply") return typeof fault === "string" ? fault : withWritten(fault, 0);
    const { stored, ...reply } = hostile
      ? backend.write("", format === V2 ? 2 : 1, points)
      : { ...withWritten({ status: 204 }, points.length), stored: points };
    const taken = new Set(stored.map(({ value }) => value));
    // A repeat counts as one even where the backend refuses it.
    for (const item of items)
      if (taken.has(item.number) || records.samples.hasArrived(item.number)) records.samples.arrive(item);
    return fault ?? reply;
  }

  const server = createServer(async (request, response) => {
    const answer = await receive(request).catch(() => "reset" as const);
    if (typeof answer !== "string") response.writeHead(answer.status, answer.headers).end(answer.body);
    else if (answer !== "hang") response.destroy();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  const suse = await startSuseServer();
  suse.misbehave = ({ route, body }) => {
    if (route !== "report") return undefined;
    if (random.chance(faultShare / 8)) suse.expireTokens();
    if (random.chance(faultShare / 8)) suse.forgetClients();
    return judge("bundles", bundlesIn(body));
  };

  const upstream: Upstream = {
    isDown: false,
    writeUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}/api/v1/write`,
    suseUrl: suse.url,
    calm() {
      [faultShare, upstream.isDown] = [0, false];
    },
    stir() {
      faultShare = hostile ? FAULT_SHARE : 0;
    },
    collect() {
      const stored = suse.reports.splice(0).flatMap(({ bundles }) => bundles.flatMap(({ items }) => items));
      for (const item of stored.flatMap(({ data }) => bundlesIn(data))) records.bundles.arrive(item);
    },
    async stop() {
      server.close().closeAllConnections();
      await suse.stop();
    },
  };
  return upstream;
}

function withWritten({ status, headers, body }: SuseAnswer, samples: number): SuseAnswer {
  const written = { "x-prometheus-remote-write-samples-written": String(samples) };
  return { status, body, headers: { ...headers, ...written } };
}

function bundlesIn(json: string): Item[] {
  const found = [...json.matchAll(/"sender":"([^"]+)","number":(\d+)/g)];
  return found.map(([, series = "", number]) => ({ series, number: Number(number) }));
}
