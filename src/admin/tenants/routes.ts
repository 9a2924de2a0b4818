import { listChanges, whoami } from "../../api/operators.ts";
import { addTenant, addToken, changeTenant, readTenant, removeTenant, revokeToken } from "../../api/tenants.ts";
import { RelayError } from "../../model/error.ts";
import { adminRoute } from "../route.ts";

function refuse(): never {
  throw new RelayError("conflict", "this relay takes its tenants from relay.yaml: change them there");
}

export const tenantRoutes = [
  ...[addTenant, readTenant, changeTenant, removeTenant, addToken, revokeToken].map((one) => adminRoute(one, refuse)),
  adminRoute(whoami, () => ({ role: "admin" as const, name: "admin" })),
  adminRoute(listChanges, () => ({ items: [] })),
];
