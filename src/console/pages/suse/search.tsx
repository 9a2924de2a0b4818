import { setQuery, useLocation } from "../../state/location.ts";
import { useDebounced } from "../../state/use-debounced.ts";
import { TextField } from "../../ui/fields.tsx";
import { TenantField } from "../../views/tenant-field.tsx";

export function useSearch(): { search?: string; tenant?: string } {
  const { search = "", tenant = "" } = useLocation().query;
  return { search: useDebounced(search) || undefined, tenant: useDebounced(tenant) || undefined };
}

export function SearchFields({ placeholder }: { placeholder: string }) {
  const { search = "", tenant = "" } = useLocation().query;
  return (
    <div class="fields">
      <TextField
        label="Search"
        kind="search"
        placeholder={placeholder}
        value={search}
        onChange={(search) => setQuery({ search })}
      />
      <TenantField none="All tenants" value={tenant} onChange={(tenant) => setQuery({ tenant })} />
    </div>
  );
}
