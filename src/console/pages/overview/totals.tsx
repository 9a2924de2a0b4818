import type { DestinationStatus } from "../../../client/index.ts";
import { formatBytes, printable } from "../../../model/text.ts";
import { formatCompact, formatUnits, samplesOf } from "../../format.ts";
import { useStatus } from "../../state/status.ts";
import { type Stat, Stats } from "../../ui/stats.tsx";
import { formatAge } from "../../views/age.tsx";
import { liveRates, sumOf, type Traffic } from "./traffic.ts";

export function Totals({ history, tenants }: Traffic) {
  const { destinations, now } = useStatus().status;
  const total = (amountOf: (destination: DestinationStatus) => number) => ({
    samples: sumOf(destinations, (each) => (each.unit === "samples" ? amountOf(each) : 0)),
    bundles: sumOf(destinations, (each) => (each.unit === "bundles" ? amountOf(each) : 0)),
  });
  const waiting = total(({ counters }) => counters.waiting);
  const dead = total(({ counters }) => counters.deadLetters);
  const waitingBytes = formatBytes(sumOf(destinations, (each) => each.waitingBytes));
  const stats: Stat[] = [
    rateStat("Received", tenants.perSecond),
    rateStat(
      "Delivered",
      total(({ name }) => liveRates(history, name).delivered),
    ),
    {
      name: "Backlog",
      ...samplesOf(waiting.samples),
      note: `${formatUnits(waiting.bundles, "bundles")}, ${waitingBytes} in all`,
    },
    oldestStat(destinations, now),
    {
      name: "Dead letters",
      ...samplesOf(dead.samples),
      note: `and ${formatUnits(dead.bundles, "bundles")}`,
      tone: dead.samples + dead.bundles > 0 ? "warn" : undefined,
    },
  ];
  return <Stats stats={stats} />;
}

function rateStat(name: string, { samples, bundles }: { samples: number; bundles: number }): Stat {
  return { name, value: formatCompact(samples), unit: "samples/s", note: `and ${formatCompact(bundles)} bundles/s` };
}

function oldestStat(destinations: DestinationStatus[], now: number): Stat {
  const [oldest] = destinations.toSorted((a, b) => (a.oldestAt ?? Infinity) - (b.oldestAt ?? Infinity));
  if (oldest?.oldestAt === undefined) return { name: "Oldest entry", value: "None", note: "nothing is waiting" };
  return { name: "Oldest entry", value: formatAge(oldest.oldestAt, now), note: `waits for ${printable(oldest.name)}` };
}
