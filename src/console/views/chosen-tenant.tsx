import { useEffect } from "preact/hooks";
import { linkTo, setQuery, useLocation } from "../state/location.ts";
import { relay } from "../state/session.ts";
import { useResource } from "../state/use-resource.ts";
import { Empty } from "../ui/empty.tsx";
import { TenantField } from "./tenant-field.tsx";

/** For a page about one tenant. Opened without one, it starts with the busiest. */
export function useChosenTenant(): string {
  const { tenant } = useLocation().query;
  const busiest = useResource((signal) => relay().listTenants({ limit: 1 }, { signal }), []).data?.items[0]?.name;
  useEffect(() => {
    if (busiest && !tenant) setQuery({ tenant: busiest });
  }, [busiest]);
  return tenant ?? "";
}

export function ChosenTenantField({ tenant }: { tenant: string }) {
  return (
    <TenantField
      none={tenant ? undefined : "Choose a tenant"}
      value={tenant}
      onChange={(tenant) => setQuery({ tenant })}
    />
  );
}

export function NoTenant() {
  return (
    <div class="card">
      <Empty icon="tenants" title="Choose a tenant">
        <p>
          Pick one above, or from the <a href={linkTo("tenants")}>list of tenants</a>.
        </p>
      </Empty>
    </div>
  );
}
