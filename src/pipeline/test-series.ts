import { inKernelScope } from "../codec/kernel/memory.ts";
import { dropHeld, holdIn, readHeld } from "../federate/hold.ts";
import type { Receipt } from "../model/receipt.ts";
import { TEST_LABEL, type TestRun } from "../model/test-run.ts";
import type { Relay } from "../runtime/relay.ts";
import { decode, type WriteRequest } from "./request.ts";

const NEWLINE = 0x0a;

/** Each prefix has partitions of its own, so that removing its series can touch no others. /federate skips `hidden/`. */
function partitionsOf(prefix: string) {
  return { hidden: `hidden/${prefix}`, shown: `test/${prefix}` };
}

/** Holds a test run's series with their forced labels. No rule or limit sees them, so they leave nothing else behind. */
export async function holdTestSeries(relay: Relay, request: WriteRequest, test: TestRun): Promise<Receipt> {
  const { payloads, receipt } = inKernelScope(() => {
    const batch = decode(request);
    const { format, counts, refused } = batch;
    const refusal = refused.series > 0 ? `${refused.series} series refused: ${refused.reason}` : undefined;
    const labelled = batch.withLabels({ ...request.tenant.labels, [TEST_LABEL]: test.prefix });
    return { payloads: labelled.encode(format).payloads, receipt: { format, written: counts, refusal } };
  });
  const { hidden, shown } = partitionsOf(test.prefix);
  for (const payload of payloads) await holdIn(relay, test.reach === "hidden" ? hidden : shown, payload);
  return receipt;
}

/** As text exposition, a line a series. */
export async function testSeriesOf(relay: Relay, prefix: string): Promise<string> {
  const pages = Object.values(partitionsOf(prefix)).map(async (partition) =>
    new Response(await readHeld(relay, { partition, selectors: [] })).text(),
  );
  return (await Promise.all(pages)).join("");
}

/** Returns how many there were. */
export async function dropTestSeries(relay: Relay, prefix: string): Promise<number> {
  let series = 0;
  for (const partition of Object.values(partitionsOf(prefix))) {
    for await (const chunk of await readHeld(relay, { partition, selectors: [] })) {
      for (const byte of chunk) if (byte === NEWLINE) series++;
    }
    await dropHeld(relay, partition);
  }
  return series;
}
