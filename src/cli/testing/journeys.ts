import { randomInt } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { QueueStatus, RelayClient } from "../../client/index.ts";
import { everyItem } from "../../client/index.ts";
import { encodeSeries } from "../../codec/remote-write/series.ts";
import { compress } from "../../codec/snappy/block.ts";
import { newItem } from "../../codec/suse/write-report.ts";
import { utf8 } from "../../model/bytes.ts";
import { messageOf } from "../../model/error.ts";
import { NAME_LABEL } from "../../model/series.ts";
import { TEST_HEADERS, type TestRun } from "../../model/test-run.ts";
import { CommandError, EXIT } from "../exit.ts";
import { awaitDelivery, queuesOf } from "./await-delivery.ts";
import { registerClient, reportAs, type TestClient } from "./test-client.ts";
import { cleanPrefix, describeAmounts, openSession, type TestSession } from "./test-run.ts";

export interface ProbePlan extends TestRun {
  client: RelayClient;
  tenant?: string;
  timeoutMs: number;
}

export interface StepResult {
  name: string;
  outcome: "passed" | "failed" | "skipped";
  seconds: number;
  detail: string;
}

const METRIC = "telemetry_relay_probe";
const CLEAN_AGAIN_MS = 2000;
const NO_SUSE = "the relay has no `suse` section";

/** One run of the probe. Each step is timed and recorded, and a failure stops only the steps that depend on it. */
export class Journeys {
  readonly steps: StepResult[] = [];
  /** What made the first failed step fail. */
  error: unknown;
  readonly #value = randomInt(1, 2 ** 31);
  /** Lost by any code that parses a payload and prints it again. */
  readonly #payload = `{"version":1,"probe":${this.#value},"exact":[1.0,9007199254740993]}`;
  #session: TestSession | undefined;
  #queuesBefore: QueueStatus[] = [];
  #sender: TestClient | undefined;
  #bundleId: string | undefined;
  #written = false;

  constructor(
    private readonly plan: ProbePlan,
    private readonly check: () => void,
  ) {}

  async run(): Promise<void> {
    await this.#step("connect", () => this.#connect());
    const session = this.#session;
    if (session) return this.#travel(session);
    for (const name of ["register", "report", "write", "confirm", "clean"]) await this.#step(name, "connect failed");
  }

  async #travel(session: TestSession): Promise<void> {
    const hasSuse = session.tenant.destinations.includes("suse");
    await this.#step("register", hasSuse ? () => this.#register(session) : NO_SUSE);
    const sender = this.#sender;
    await this.#step("report", sender ? () => this.#report(session, sender) : "there is no client");
    await this.#step("write", () => this.#write(session));
    await this.#step("confirm", this.#bundleId || this.#written ? () => this.#confirm(session) : "nothing was sent");
    await this.#step("clean", () => this.#clean(session));
  }

  /** Text in place of the work is the reason to skip it. The work gives a line that says what it did. */
  async #step(name: string, work: string | (() => Promise<string>)): Promise<void> {
    if (typeof work === "string") return void this.steps.push({ name, outcome: "skipped", seconds: 0, detail: work });
    const start = performance.now();
    const record = (outcome: StepResult["outcome"], detail: string) =>
      this.steps.push({ name, outcome, seconds: Math.round(performance.now() - start) / 1000, detail });
    try {
      if (name !== "clean") this.check();
      record("passed", await work());
    } catch (error) {
      this.error ??= error;
      record("failed", messageOf(error));
    }
  }

  async #connect(): Promise<string> {
    const { client, prefix, reach, tenant } = this.plan;
    const session = await openSession(client, { prefix, reach }, tenant);
    if (reach === "delivered") this.#queuesBefore = (await queuesOf(session)).queues;
    this.#session = session;
    return `as tenant ${session.tenant.name}, under the prefix ${prefix}`;
  }

  async #register(session: TestSession): Promise<string> {
    this.#sender = await registerClient(session, "probe");
    return `client ${this.#sender.registrationId}`;
  }

  async #report(session: TestSession, sender: TestClient): Promise<string> {
    const items = [newItem("RELAY-PROBE-Test", utf8(this.#payload))];
    this.#bundleId = await reportAs(session, sender, { customerId: "", tags: [], items });
    return `bundle ${this.#bundleId}`;
  }

  async #write({ client, tenant, marked }: TestSession): Promise<string> {
    const samples = [{ value: this.#value, timestamp: BigInt(Date.now()) }];
    const body = compress(encodeSeries([{ labels: { [NAME_LABEL]: METRIC }, samples }]));
    // A relay for reports alone would refuse a sample that asks to be delivered.
    const takesMetrics = tenant.destinations.some((name) => name !== "suse");
    const headers = takesMetrics ? marked.headers : { ...marked.headers, [TEST_HEADERS.reach]: "hidden" };
    await client.write({ body }, { headers });
    this.#written = true;
    return `one sample of ${METRIC}`;
  }

  async #confirm(session: TestSession): Promise<string> {
    if (this.#written) await this.#findSample(session);
    if (session.reach === "delivered") {
      await awaitDelivery(session, this.#queuesBefore, this.plan.timeoutMs, this.check);
      return "every destination has taken its part";
    }
    if (this.#bundleId !== undefined) await this.#findReport(session);
    return "read back unchanged";
  }

  async #findSample({ client, prefix }: TestSession): Promise<void> {
    const held = await client.readTestSeries({ prefix });
    if (!new RegExp(`^${METRIC}\\{.*\\} ${this.#value} `, "m").test(held)) throw lost("sample");
  }

  async #findReport({ client, prefix, tenant }: TestSession): Promise<void> {
    const filter = { prefix, tenant: tenant.name, search: this.#bundleId };
    for await (const { id } of everyItem((cursor) => client.listReports({ ...filter, cursor }))) {
      const { bundles } = await client.readReport({ id });
      if (bundles[0]?.items[0]?.data === this.#payload) return;
    }
    throw lost("report");
  }

  /** Tried twice, since whatever failed an earlier step may be passing. */
  async #clean({ client, prefix }: TestSession): Promise<string> {
    const clean = () => cleanPrefix(client, prefix);
    return `removed ${describeAmounts(await clean().catch(() => sleep(CLEAN_AGAIN_MS).then(clean)))}`;
  }
}

function lost(what: string): CommandError {
  return new CommandError(`the ${what} was acknowledged, but cannot be read back as it was sent`, EXIT.failed);
}
