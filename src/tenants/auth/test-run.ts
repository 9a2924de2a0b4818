import { RelayError } from "../../model/error.ts";
import { TEST_HEADERS, TEST_PREFIX, TEST_PREFIX_HELP, TEST_REACHES, type TestRun } from "../../model/test-run.ts";
import { printable } from "../../model/text.ts";
import type { Relay } from "../../runtime/relay.ts";
import { authenticateOperator } from "./operators.ts";
import { type Tenant, tenantNamed } from "./tenants.ts";

/**
 * An operator who sends test data in a tenant's name. Marking data takes the admin token, as removing it does:
 * otherwise a tenant could fill the relay under prefixes that no limit counts.
 */
export function authenticateTestRun(relay: Relay, request: Request): { tenant: Tenant; test: TestRun } {
  const { headers } = request;
  const prefix = headers.get(TEST_HEADERS.prefix) ?? "";
  if (!TEST_PREFIX.test(prefix)) throw new RelayError("invalid", TEST_PREFIX_HELP);
  const reach = TEST_REACHES.find((name) => name === (headers.get(TEST_HEADERS.reach) ?? "hidden"));
  if (!reach) throw new RelayError("invalid", `${TEST_HEADERS.reach} must be one of ${TEST_REACHES.join(", ")}`);
  authenticateOperator(relay, request, "test");
  const name = headers.get(TEST_HEADERS.tenant) ?? "";
  const tenant = tenantNamed(relay, name);
  if (tenant) return { tenant, test: { prefix, reach } };
  relay.presented = { mayBeNew: true };
  throw new RelayError("invalid", `there is no tenant "${printable(name, 100)}" to send test data for`);
}
