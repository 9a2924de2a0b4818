import { setQuery, useLocation } from "../state/location.ts";
import { useDebounced } from "../state/use-debounced.ts";
import { TextField } from "../ui/fields.tsx";

/** Edits the address's `search`. */
export function SearchField({ placeholder }: { placeholder: string }) {
  const { search = "" } = useLocation().query;
  const onChange = (search: string) => setQuery({ search });
  return <TextField label="Search" kind="search" placeholder={placeholder} value={search} onChange={onChange} />;
}

/** A filter in the address, once the user has stopped typing it. */
export function useFilter(name: string): string | undefined {
  return useDebounced(useLocation().query[name] ?? "") || undefined;
}
