import { utf8 } from "../model/bytes.ts";
import { formatSeries, NAME_LABEL } from "../model/series.ts";
import type { Family } from "./families.ts";

const PREFIX = "telemetry_relay_";

/** Text exposition, made as it is read: with 10,000 tenants the whole would be tens of megabytes. */
export function expose(families: Iterator<Family>): ReadableStream<Uint8Array> {
  return new ReadableStream({
    pull(controller) {
      for (let next = families.next(); !next.done; next = families.next()) {
        if (next.value.rows.length > 0) return controller.enqueue(utf8(textOf(next.value)));
      }
      controller.close();
    },
  });
}

function textOf(family: Family): string {
  const name = PREFIX + family.name;
  let text = `# HELP ${name} ${family.help}\n# TYPE ${name} ${name.endsWith("_total") ? "counter" : "gauge"}\n`;
  for (const [labels, value] of family.rows) text += `${formatSeries({ ...labels, [NAME_LABEL]: name })} ${value}\n`;
  return text;
}
