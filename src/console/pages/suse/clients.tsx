import { everyItem, type SuseClient } from "../../../client/index.ts";
import { utf8 } from "../../../model/bytes.ts";
import { printable } from "../../../model/text.ts";
import { linkTo } from "../../state/location.ts";
import { RELAY_URL, relay } from "../../state/session.ts";
import { usePages } from "../../state/use-pages.ts";
import { SLOW_MS } from "../../state/use-resource.ts";
import { Badge } from "../../ui/badge.tsx";
import { Button } from "../../ui/button.tsx";
import { confirmed } from "../../ui/confirm.tsx";
import { Empty } from "../../ui/empty.tsx";
import { Page } from "../../ui/page.tsx";
import { PagedTable } from "../../ui/paged-table.tsx";
import { saveFile } from "../../ui/save-file.ts";
import type { Column } from "../../ui/table.tsx";
import { announce } from "../../ui/toasts.tsx";
import { AdminOnly } from "../../views/admin-only.tsx";
import { Age } from "../../views/age.tsx";
import { NoMatch } from "../../views/no-match.tsx";
import { SearchFields, useSearch } from "./search.tsx";

const KINDS: Record<SuseClient["kind"], string> = {
  current: "Registered",
  "2024": "2024 client",
  implicit: "By its first report",
  synthesized: "Synthesized",
};

export function ClientsPage() {
  const filter = useSearch();
  const pages = usePages((page, signal) => relay().listClients({ ...filter, ...page }, { signal }), [filter], SLOW_MS);

  async function revoke({ id, name, clientId }: SuseClient) {
    const consequence = `Within a minute the relay will refuse reports from ${printable(name || clientId, 80)}. Those already staged are still sent. You can restore the client later.`;
    if (!(await confirmed({ title: `Revoke client ${id}?`, consequence, verb: "Revoke" }))) return;
    await relay().revokeClient({ id });
    announce(`Revoked client ${id}.`);
    pages.reload();
  }

  async function restore({ id }: SuseClient) {
    await relay().restoreClient({ id });
    announce(`Restored client ${id}.`);
    pages.reload();
  }

  async function exportAll() {
    const clients = await Array.fromAsync(
      everyItem((cursor) => relay().listClients({ ...filter, cursor, limit: 1000 })),
    );
    saveFile("clients.json", utf8(JSON.stringify(clients, null, 2)));
  }

  const actions = (
    <Button icon="download" disabled={!pages.data?.items.length} onClick={exportAll}>
      Export
    </Button>
  );
  return (
    <Page title="Clients" purpose="The SUSE systems that have an id at this relay." actions={actions}>
      <div class="card">
        <SearchFields placeholder="A name, client UUID or id" />
        <PagedTable
          label="Clients"
          pages={pages}
          columns={columnsOf((client) => (client.revoked ? restore(client) : revoke(client)))}
          keyOf={({ id }) => id}
          empty={<NoClients filtered={Boolean(filter.search || filter.tenant)} />}
        />
      </div>
    </Page>
  );
}

function columnsOf(toggle: (client: SuseClient) => Promise<void>): Column<SuseClient>[] {
  const verbOf = ({ revoked }: SuseClient) => (revoked ? "Restore" : "Revoke");
  const buttons = (client: SuseClient) => (
    <div class="row">
      <a class="button" href={linkTo("reports", { tenant: client.tenant, search: client.clientId })}>
        Reports
      </a>
      <AdminOnly>
        <Button label={`${verbOf(client)} client ${client.id}`} onClick={() => toggle(client)}>
          {verbOf(client)}
        </Button>
      </AdminOnly>
    </div>
  );
  return [
    { title: "Id", cell: ({ id }) => <code>{id}</code> },
    { title: "System", kind: "main", cell: (client) => <System client={client} /> },
    { title: "Tenant", cell: ({ tenant }) => printable(tenant) },
    { title: "Origin", cell: ({ kind }) => KINDS[kind] },
    {
      title: "State",
      cell: ({ revoked }) => <Badge tone={revoked ? "bad" : "good"}>{revoked ? "Revoked" : "Active"}</Badge>,
    },
    { title: "Registered", kind: "number", cell: ({ registeredAt }) => <Age at={registeredAt} ago /> },
    { title: "Actions", kind: "actions", cell: buttons },
  ];
}

function System({ client: { name, clientId } }: { client: SuseClient }) {
  return (
    <>
      <strong>{printable(name, 120) || "Unnamed"}</strong>
      <div class="muted">
        <code>{printable(clientId, 120)}</code>
      </div>
    </>
  );
}

function NoClients({ filtered }: { filtered: boolean }) {
  return filtered ? (
    <NoMatch thing="client" page="clients" />
  ) : (
    <Empty icon="clients" title="No client has registered">
      <p>
        Set a SUSE client's <code>telemetry_base_url</code> to <code>{RELAY_URL}/telemetry</code>, with a tenant's token
        as the URL's password if this relay has tenants. It appears here when it first reports.
      </p>
    </Empty>
  );
}
