import { setQuery, useLocation } from "../../state/location.ts";
import { SearchField, useFilter } from "../../views/search-field.tsx";
import { TenantField } from "../../views/tenant-field.tsx";

export function useSearch(): { search?: string; tenant?: string } {
  return { search: useFilter("search"), tenant: useFilter("tenant") };
}

export function SearchFields({ placeholder }: { placeholder: string }) {
  const { tenant = "" } = useLocation().query;
  return (
    <div class="fields">
      <SearchField placeholder={placeholder} />
      <TenantField none="All tenants" value={tenant} onChange={(tenant) => setQuery({ tenant })} />
    </div>
  );
}
