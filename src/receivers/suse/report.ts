import { derivedUuid } from "../../codec/suse/derived-uuid.ts";
import { inheritTags, type Report, type ReportedClient } from "../../codec/suse/report.ts";
import type { StagedBundle } from "../../codec/suse/staged-bundles.ts";
import type { Call } from "../../http/route.ts";
import { suseConfigOf } from "../../tenants/suse-clients/api.ts";
import { acceptBundles, receipt } from "./accept.ts";
import type { KnownClient } from "./client-token.ts";
import { reportParts } from "./report-parts.ts";
import { authenticateReporter, enrolReporter } from "./reporter.ts";

export async function report(call: Call): Promise<Response> {
  const { relay } = call;
  const reporter = await authenticateReporter(call);
  suseConfigOf(relay);
  for await (const part of reportParts(call)) {
    await acceptBundles(relay, reporter, part.bundles.length, async () => {
      const client = reporter.client ?? (await enrolReporter(relay, reporter, part.clientId));
      return regrouped(part, client);
    });
  }
  return Response.json(receipt());
}

/** Bundles that can stand without their report, in the current dialect. */
function regrouped(report: Report<ReportedClient>, sender: KnownClient) {
  const uuidOf = (client: ReportedClient) => {
    if (typeof client === "string") return client;
    return client === report.clientId ? sender.clientId : derivedUuid(sender.clientId, String(client));
  };
  return report.bundles.map(({ header, items }) => {
    const tags = inheritTags(header.tags, report.tags);
    const bundle: StagedBundle = {
      senderId: sender.id,
      header: { ...header, clientId: uuidOf(header.clientId), tags },
      items,
    };
    return { bundle, sender, content: items.checksum };
  });
}
