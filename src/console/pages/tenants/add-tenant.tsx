import { useState } from "preact/hooks";
import type { NewToken } from "../../../client/index.ts";
import { linkTo } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { TextField } from "../../ui/fields.tsx";
import { FormDialog } from "../../ui/form-dialog.tsx";
import { draftOf, settingsOf } from "../../views/tenant-draft.ts";
import { TenantFields } from "../../views/tenant-fields.tsx";
import { TokenDialog } from "../../views/token-dialog.tsx";

export function AddTenant({ onClose }: { onClose(): void }) {
  const [name, setName] = useState("");
  const [draft, setDraft] = useState(draftOf({}));
  const [made, setMade] = useState<NewToken & { name: string }>();
  if (made) {
    return (
      <TokenDialog
        tenant={made.name}
        made={made}
        onClose={() => location.assign(linkTo("tenant", { name: made.name }))}
      />
    );
  }
  const add = async () => setMade(await relay().addTenant({ ...settingsOf(draft), name: name.trim() }));
  return (
    <FormDialog title="Add a tenant" verb="Add" refusal="The tenant was not added" onSubmit={add} onClose={onClose}>
      <TextField label="Name" placeholder="plant-7" value={name} onChange={setName} />
      <TenantFields draft={draft} onChange={setDraft} />
    </FormDialog>
  );
}
