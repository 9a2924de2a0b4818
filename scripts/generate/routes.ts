import type { Endpoint } from "../../src/api/endpoint.ts";
import { ENDPOINTS } from "../../src/api/openapi.ts";
import { code, table } from "./markdown.ts";

const HEADINGS: Record<Endpoint["access"], string> = {
  sender: "With a tenant's token, or one that the relay issued",
  open: "With no token",
  read: "With the read token or the admin token",
  admin: "With the admin token",
};
const PAGING = ["limit", "cursor"];

export function routeTables(): string {
  const endpoints = Object.values(ENDPOINTS).sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  return Object.entries(HEADINGS)
    .map(([access, heading]) => {
      const own = endpoints.filter((endpoint) => endpoint.access === access);
      const columns = access === "admin" ? { Fields: fieldsOf, Does: summaryOf } : { Does: summaryOf };
      const rows = own.map((endpoint) => [pathsOf(endpoint), ...Object.values(columns).map((cell) => cell(endpoint))]);
      return `## ${heading}\n\n${table(["Route", ...Object.keys(columns)], rows)}`;
    })
    .join("\n\n");
}

const keyOf = ({ path, method }: Endpoint) => `${path} ${method}`;
const summaryOf = ({ summary }: Endpoint) => summary;

function pathsOf({ method, path, aliases = [] }: Endpoint): string {
  return [`${method} ${path}`, ...aliases].map(code).join(", ");
}

function fieldsOf({ path, input }: Endpoint): string {
  const fields = Object.keys(input?.shape ?? {}).filter((field) => !path.includes(`:${field}`));
  return fields
    .filter((field) => !PAGING.includes(field))
    .map(code)
    .join(", ");
}
