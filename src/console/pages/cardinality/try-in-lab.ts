import { linkTo } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { replaceDraft } from "../lab/draft.ts";

/** Opens the lab on the rules and on some series that match. With none remembered, the user captures some. */
export async function tryInLab(tenant: string, selector: string, rules: string): Promise<void> {
  const traced = await relay()
    .trace({ tenant, selector })
    .catch(() => undefined);
  const series = traced?.source === "seen" ? traced.series.map(({ labels }) => labels) : [];
  replaceDraft({ rules, series });
  location.hash = linkTo("lab", { tenant });
}
