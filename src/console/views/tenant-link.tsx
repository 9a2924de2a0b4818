import { printable } from "../../model/text.ts";
import { linkTo } from "../state/location.ts";

export function TenantLink({ name }: { name: string }) {
  return <a href={linkTo("tenant", { name })}>{printable(name)}</a>;
}
