import type { DeadLetterContent } from "../../api/dead-letters.ts";
import { viewMessage } from "../../codec/remote-write/view.ts";
import { decompress } from "../../codec/snappy/block.ts";
import { bundleView } from "../../codec/suse/bundle-view.ts";
import { unpackBundles } from "../../codec/suse/staged-bundles.ts";
import { newReport, writeReport } from "../../codec/suse/write-report.ts";
import { messageOf, RelayError } from "../../model/error.ts";
import type { Stored } from "../../queue/messages.ts";

type Content = Pick<DeadLetterContent, "series" | "bundles" | "total" | "unreadable">;

export function contentOf({ payload, damage }: Stored<unknown>, limit: number): Content {
  if (!payload || damage) return { total: 0, unreadable: damage };
  try {
    if (payload.format !== "suse-bundles") return viewMessage(decompress(payload.bytes), payload.format, limit);
    const bundles = unpackBundles(payload.bytes);
    return { bundles: bundles.slice(0, limit).map(bundleView), total: bundles.length };
  } catch (error) {
    return { total: 0, unreadable: messageOf(error) };
  }
}

/** In a form that a receiver takes: a remote write body, or a report. Damaged bytes are given as they were found. */
export function downloadOf({ payload, damage }: Stored<unknown>): { bytes: Uint8Array; extension: string } {
  if (!payload) throw new RelayError("not_found", `there is nothing to download: ${damage}`);
  if (damage) return { bytes: payload.bytes, extension: "damaged" };
  if (payload.format !== "suse-bundles") return { bytes: payload.bytes, extension: `${payload.format}.snappy` };
  const bundles = unpackBundles(payload.bytes);
  return { bytes: writeReport(newReport(bundles[0]?.header.clientId ?? "", bundles)), extension: "json" };
}
