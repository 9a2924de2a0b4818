import { useState } from "preact/hooks";
import { useStatus } from "../../state/status.ts";
import { Button } from "../../ui/button.tsx";
import { Page } from "../../ui/page.tsx";
import { AdminOnly } from "../../views/admin-only.tsx";
import { AddTenant } from "./add-tenant.tsx";
import { ImportSites } from "./import-sites.tsx";
import { TenantsTable } from "./table.tsx";

export function TenantsPage() {
  const { status } = useStatus();
  const [adding, setAdding] = useState<"one" | "many">();
  const [added, setAdded] = useState(0);

  function close() {
    setAdding(undefined);
    setAdded(added + 1);
  }

  // With no configuration there are no tokens, and everyone is the one tenant.
  const actions = !status.open && (
    <AdminOnly>
      <Button onClick={() => setAdding("many")}>Add from CSV</Button>
      <Button kind="primary" icon="plus" onClick={() => setAdding("one")}>
        Add tenant
      </Button>
    </AdminOnly>
  );
  return (
    <Page title="Tenants" purpose="Each site, when it was last heard from, and what it has sent." actions={actions}>
      <TenantsTable key={added} />
      {adding === "one" && <AddTenant onClose={close} />}
      {adding === "many" && <ImportSites onClose={close} />}
    </Page>
  );
}
