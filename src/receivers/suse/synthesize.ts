import type * as api from "../../api/index.ts";
import { readSubmission, type SystemSubmission } from "../../codec/suse/submission.ts";
import { newBundle } from "../../codec/suse/write-report.ts";
import { readDecodedBody } from "../../http/read-decoded-body.ts";
import type { Call } from "../../http/route.ts";
import { authenticateSender } from "../../tenants/auth/sender.ts";
import { admitted, scopeOf } from "../../tenants/suse-clients/admission.ts";
import { askRegistry, suseConfigOf } from "../../tenants/suse-clients/api.ts";
import { acceptBundles, receipt } from "./accept.ts";

/** One bundle for each system, as if that system had reported it. */
export async function synthesize(call: Call): Promise<Response> {
  const { relay, request } = call;
  const sender = authenticateSender(relay, request);
  suseConfigOf(relay);
  const systems = readSubmission(await readDecodedBody(call));
  const accepted = await acceptBundles(relay, sender, systems.length, async () => {
    const candidates = systems.map(({ id }) => ({ kind: "synthesized", key: id, name: id }) as const);
    const clients = admitted(await askRegistry(relay, (registry) => registry.enrol(scopeOf(sender), candidates)));
    return clients.map((sender, index) => {
      const { bundleId, customerId, tags, items, content } = systems[index] as SystemSubmission;
      const bundle = newBundle({ clientId: sender.clientId, customerId, tags }, items, bundleId);
      return { sender, bundle: { ...bundle, senderId: sender.id }, content };
    });
  });
  const answer: api.OutputOf<typeof api.synthesize> = {
    ...receipt(),
    systems: accepted.map(({ sender, bundle }) => ({
      id: sender.name,
      registrationId: sender.id,
      clientId: sender.clientId,
      bundleId: bundle.header.id,
    })),
  };
  return Response.json(answer);
}
