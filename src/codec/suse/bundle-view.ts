import type { BundleView } from "../../api/fields.ts";
import { KiB } from "../../model/limits.ts";
import { Fields } from "./fields.ts";
import { JsonScanner } from "./json-scanner.ts";
import type { Bundle, ReportedClient } from "./report.ts";

const SHOWN_BYTES = 64 * KiB;
const decoder = new TextDecoder();

/** A bundle for people to read. */
export function bundleView({ header, items }: Bundle<ReportedClient>): BundleView {
  const view: BundleView = {
    bundleId: header.id,
    clientId: String(header.clientId),
    timestamp: header.timestamp,
    tags: header.tags.filter((tag) => tag !== ""),
    items: [],
  };
  const scanner = new JsonScanner(items.json);
  scanner.elements((index) => {
    const item = new Fields(scanner, `telemetryDataItems[${index}]`);
    const data = item.required("telemetryData");
    const text = decoder.decode(data.subarray(0, SHOWN_BYTES)) + (data.length > SHOWN_BYTES ? "..." : "");
    view.items.push({ type: item.object("header").text("telemetryType"), data: text });
  });
  return view;
}
