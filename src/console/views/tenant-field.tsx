import { relay } from "../state/session.ts";
import { useStatus } from "../state/status.ts";
import { useDebounced } from "../state/use-debounced.ts";
import { useResource } from "../state/use-resource.ts";
import { SelectField, TextField } from "../ui/fields.tsx";

const LONGEST_MENU = 50;

interface TenantFieldProps {
  value: string;
  onChange(tenant: string): void;
  /** The words for choosing none. Without them, one must be chosen. */
  none?: string;
}

/** A menu while the tenants are few, and a search that suggests names once they are many. */
export function TenantField({ value, onChange, none }: TenantFieldProps) {
  const isSearch = useStatus().status.tenantCount > LONGEST_MENU;
  const search = useDebounced(isSearch ? value : "") || undefined;
  const tenants = useResource((signal) => relay().listTenants({ search, limit: LONGEST_MENU }, { signal }), [search]);
  const names = tenants.data?.items.map((tenant) => tenant.name).sort() ?? [];
  const field = { label: "Tenant", value, onChange };
  if (isSearch) return <TextField {...field} placeholder={none ?? "Type a name"} suggestions={names} />;
  return <SelectField {...field} none={none} options={names} />;
}
