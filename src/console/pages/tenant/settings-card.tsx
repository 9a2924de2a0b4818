import { useState } from "preact/hooks";
import type { TenantDetail } from "../../../client/index.ts";
import { countOf, formatCount, printable } from "../../../model/text.ts";
import { formatMoment } from "../../format.ts";
import { linkTo } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { Button } from "../../ui/button.tsx";
import { Card } from "../../ui/card.tsx";
import { confirmed } from "../../ui/confirm.tsx";
import { Facts } from "../../ui/facts.tsx";
import { FormDialog } from "../../ui/form-dialog.tsx";
import { announce } from "../../ui/toasts.tsx";
import { AdminOnly } from "../../views/admin-only.tsx";
import { changesOf, draftOf } from "../../views/tenant-draft.ts";
import { TenantFields } from "../../views/tenant-fields.tsx";

export function SettingsCard({ tenant, onChange }: { tenant: TenantDetail; onChange(): void }) {
  const { name, source, createdAt, labels, limits, destinations, settings } = tenant;
  const [editing, setEditing] = useState(false);

  async function remove() {
    const consequence =
      "Its tokens end within 30 seconds, and for good. What it has already sent is still delivered: to stop that, discard its queues first.";
    if (!(await confirmed({ title: `Remove ${name}?`, consequence, verb: "Remove" }))) return;
    await relay().removeTenant({ name });
    announce(`Removed ${name}.`);
    location.replace(linkTo("tenants"));
  }

  const actions = source === "api" && (
    <AdminOnly>
      <Button onClick={() => setEditing(true)}>Change</Button>
      <Button icon="discard" onClick={remove}>
        Remove
      </Button>
    </AdminOnly>
  );
  const forced = Object.entries(labels).map(([label, value]) => `${label}=${value}`);
  const limitOf = (limit?: number) => (limit ? `At most ${formatCount(limit)}` : "No limit");
  const rules = settings?.write_relabel_configs?.length;
  return (
    <Card
      title="Settings"
      hint={source === "file" && "This tenant is in relay.yaml, and is changed there."}
      actions={actions}
    >
      <Facts
        facts={{
          Added: createdAt && formatMoment(createdAt),
          Destinations: destinations.join(", ") || "None",
          "Forced labels": forced.length > 0 ? <code>{printable(forced.join(", "))}</code> : "None",
          "Samples a second": limitOf(limits.samples_per_second),
          "Active series": limitOf(limits.active_series),
          Relabelling: rules ? countOf(rules, "rule") : undefined,
        }}
      />
      {editing && <ChangeTenant tenant={tenant} onChange={onChange} onClose={() => setEditing(false)} />}
    </Card>
  );
}

function ChangeTenant({ tenant, onChange, onClose }: { tenant: TenantDetail; onChange(): void; onClose(): void }) {
  const { name, settings = {} } = tenant;
  const [opened] = useState(draftOf(settings));
  const [draft, setDraft] = useState(opened);

  async function save() {
    await relay().changeTenant({ ...changesOf(opened, draft), name });
    announce(`Changed ${name}.`);
    onClose();
    onChange();
  }

  return (
    <FormDialog
      title={`Change ${printable(name)}`}
      verb="Save"
      refusal="Nothing was changed"
      onSubmit={save}
      onClose={onClose}
    >
      <TenantFields draft={draft} onChange={setDraft} />
    </FormDialog>
  );
}
