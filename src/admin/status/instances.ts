import type { Fault } from "../../api/status.ts";
import { groupBy } from "../../model/entry-of.ts";
import { type InstanceReport, readInstances } from "../../observe/instances.ts";
import { instanceOf } from "../../runtime/instance.ts";
import type { Relay } from "../../runtime/relay.ts";
import { storageFaults } from "../../storage/disk.ts";

/** What `serve` has found wrong on its machine, or in a cluster on each machine. */
export async function readMachineFaults(relay: Relay): Promise<Fault[]> {
  const self = instanceOf(relay.env);
  if (!self) return storageFaults();
  // A Ledger that cannot be read is a fault of its own.
  const all = await readInstances(relay).catch(() => []);
  const others = all.filter(({ address }) => address !== self.address);
  const named = [{ address: self.address, faults: storageFaults() }, ...others].flatMap(({ address, faults }) =>
    faults.map((fault) => ({ ...fault, summary: `Instance ${address}: ${fault.summary}` })),
  );
  return [...named, ...differences(all)];
}

function differences(instances: InstanceReport[]): Fault[] {
  const alike = [...groupBy(instances, ({ configDigest }) => configDigest).values()];
  if (alike.length < 2) return [];
  const lists = alike.map((group) => group.map(({ address, version }) => `${address} (${version})`).join(", "));
  const summary = `The instances differ in their configuration or release: ${lists.join(" against ")}.`;
  const fix = "Give every instance the same file and release. During a rolling change this passes by itself.";
  return [{ kind: "instances_differ", severity: "warning", summary, fix }];
}
