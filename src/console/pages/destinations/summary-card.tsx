import type { DestinationStatus, QueueSettings } from "../../../client/index.ts";
import { countOf, formatBytes, formatCount, formatDuration, printable } from "../../../model/text.ts";
import { Badge } from "../../ui/badge.tsx";
import { Card } from "../../ui/card.tsx";
import { Facts } from "../../ui/facts.tsx";
import { Age } from "../../views/age.tsx";
import { StateBadge } from "../../views/flow-state.tsx";
import { FlushButton } from "../../views/flush-button.tsx";
import { PauseButton } from "../../views/pause-button.tsx";

const MODES = { staged: "Staged: on disk before it is acknowledged", proxy: "Proxy: nothing is stored" };
const TENANTS_NAMED = 6;

export function SummaryCard({ destination }: { destination: DestinationStatus }) {
  const { name, state, mode, url, standby, tenants, latencyMs, lastDeliveredAt, lastError, settings } = destination;
  const actions = (
    <>
      {mode === "staged" && <FlushButton destination={destination} />}
      <PauseButton destination={destination} />
    </>
  );
  return (
    <Card title={printable(name)} actions={actions}>
      <Facts
        facts={{
          State: <StateBadge state={state} />,
          Upstream: url && <code>{url}</code>,
          Standby: standby && (
            <>
              <code>{standby.url}</code>{" "}
              {standby.inUse ? <Badge tone="warn">In use</Badge> : <span class="muted">(not in use)</span>}
            </>
          ),
          Mode: MODES[mode],
          Tenants: describeTenants(tenants),
          "Answers in": latencyMs === undefined ? undefined : formatDuration(latencyMs),
          "Last delivery": <Age at={lastDeliveredAt} ago />,
          "Last error": lastError && (
            <>
              {printable(lastError.reason, 300)}{" "}
              <span class="muted">
                ({lastError.status || "no answer"}, <Age at={lastError.at} ago />)
              </span>
            </>
          ),
          ...(settings && mode === "staged" && describeSettings(settings)),
        }}
      />
    </Card>
  );
}

function describeTenants(tenants: string[] | undefined): string {
  if (!tenants) return "All";
  return tenants.length > TENANTS_NAMED ? formatCount(tenants.length) : tenants.join(", ");
}

function describeSettings({ maxSamplesPerSend, batchSendDeadlineMs, maxShards, maxBytes, onFull }: QueueSettings) {
  const batch = `Up to ${countOf(maxSamplesPerSend, "sample")} within ${formatDuration(batchSendDeadlineMs)}`;
  return {
    Sends: `${batch}, on ${countOf(maxShards, "shard")}`,
    "Each queue": `Holds ${formatBytes(maxBytes)}, then ${onFull === "block" ? "senders get 503" : "new data is dropped"}`,
  };
}
