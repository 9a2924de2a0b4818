import { useState } from "preact/hooks";
import type { NewToken, TenantDetail, TenantToken } from "../../../client/index.ts";
import { printable } from "../../../model/text.ts";
import { formatMoment } from "../../format.ts";
import { relay } from "../../state/session.ts";
import { useStatus } from "../../state/status.ts";
import { Badge } from "../../ui/badge.tsx";
import { Button } from "../../ui/button.tsx";
import { Card } from "../../ui/card.tsx";
import { SelectField, TextField } from "../../ui/fields.tsx";
import { FormDialog } from "../../ui/form-dialog.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { announce } from "../../ui/toasts.tsx";
import { AdminOnly } from "../../views/admin-only.tsx";
import { Age } from "../../views/age.tsx";
import { TokenDialog } from "../../views/token-dialog.tsx";

const STATES = {
  active: <Badge tone="good">Active</Badge>,
  expired: <Badge tone="warn">Expired</Badge>,
  revoked: <Badge>Revoked</Badge>,
};

const DAY_MS = 86_400_000;
const DAYS_VALID = { 1: "In a day", 7: "In a week", 30: "In 30 days", 90: "In 90 days", 365: "In a year" };

export function TokensCard({ tenant: { name, source, tokens }, onChange }: { tenant: TenantDetail; onChange(): void }) {
  const [adding, setAdding] = useState(false);
  const [revoking, setRevoking] = useState<TenantToken>();

  function close() {
    setAdding(false);
    setRevoking(undefined);
    onChange();
  }

  const revokeButton = (token: TenantToken) =>
    token.state !== "revoked" && (
      <AdminOnly>
        <Button label={`Revoke ${titleOf(token)}`} onClick={() => setRevoking(token)}>
          Revoke
        </Button>
      </AdminOnly>
    );
  const columns: Column<TenantToken>[] = [
    { title: "Token", kind: "main", cell: (token) => <Name token={token} /> },
    { title: "State", cell: ({ state }) => STATES[state] },
    { title: "Made", kind: "number", cell: ({ createdAt }) => <Age at={createdAt} ago /> },
    { title: "Last used", kind: "number", cell: ({ lastUsedAt }) => <Age at={lastUsedAt} ago /> },
    {
      title: "Expires",
      kind: "number",
      cell: ({ expiresAt }) => (expiresAt ? formatMoment(expiresAt) : <span class="muted">never</span>),
    },
    { title: "Actions", kind: "actions", cell: revokeButton },
  ];
  const actions = (
    <AdminOnly>
      <Button icon="plus" onClick={() => setAdding(true)}>
        Add token
      </Button>
    </AdminOnly>
  );
  const rotation = "To rotate: add a token, give it to the sender, and revoke the old one once it is no longer used.";
  return (
    <Card
      title="Tokens"
      hint={source === "file" ? "A token in relay.yaml is not listed here, and is ended there." : rotation}
      actions={actions}
    >
      {tokens.length > 0 && <Table label="Tokens" columns={columns} rows={tokens} keyOf={({ id }) => id} />}
      {adding && <AddToken tenant={name} onClose={close} />}
      {revoking && <RevokeToken tenant={name} token={revoking} onClose={close} />}
    </Card>
  );
}

function titleOf({ name, id }: TenantToken): string {
  return printable(name || id);
}

function Name({ token: { name, id } }: { token: TenantToken }) {
  return (
    <>
      <strong>{printable(name) || "Unnamed"}</strong> <code class="muted">{id}</code>
    </>
  );
}

function AddToken({ tenant, onClose }: { tenant: string; onClose(): void }) {
  const { now } = useStatus().status;
  const [name, setName] = useState("");
  const [days, setDays] = useState("");
  const [made, setMade] = useState<NewToken>();
  if (made) return <TokenDialog tenant={tenant} made={made} onClose={onClose} />;
  const expiresAt = days ? now + Number(days) * DAY_MS : undefined;
  const add = async () => setMade(await relay().addToken({ tenant, name, expiresAt }));
  return (
    <FormDialog title="Add a token" verb="Add" refusal="The token was not added" onSubmit={add} onClose={onClose}>
      <div class="fields fill">
        <TextField label="Name" placeholder="What will use it" value={name} onChange={setName} />
        <SelectField
          label="Expires"
          none="Never"
          options={Object.keys(DAYS_VALID)}
          titles={DAYS_VALID}
          value={days}
          onChange={setDays}
        />
      </div>
    </FormDialog>
  );
}

function RevokeToken({ tenant, token, onClose }: { tenant: string; token: TenantToken; onClose(): void }) {
  const [derived, setDerived] = useState("");

  async function revoke() {
    await relay().revokeToken({ tenant, id: token.id, derived: derived !== "" });
    announce(`Revoked the token "${titleOf(token)}".`);
    onClose();
  }

  return (
    <FormDialog
      title={`Revoke the token "${titleOf(token)}"?`}
      verb="Revoke"
      destructive
      refusal="The token was not revoked"
      onSubmit={revoke}
      onClose={onClose}
    >
      <p class="muted">
        Within 30 seconds, a sender that uses it is refused. This cannot be undone. Last used:{" "}
        <Age at={token.lastUsedAt} ago />.
      </p>
      <SelectField
        label="Tokens that SUSE and Telemeter clients got with it"
        none="Keep them, as in a rotation"
        options={["end"]}
        titles={{ end: "End them too, as after a leak" }}
        value={derived}
        onChange={setDerived}
      />
    </FormDialog>
  );
}
