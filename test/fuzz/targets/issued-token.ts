import { expect } from "vitest";
import { mutateText, type Random } from "../../../scripts/rig/random.ts";
import { configSchema } from "../../../src/config/schema.ts";
import { issueToken, verifyToken } from "../../../src/tenants/auth/issued-token.ts";
import type { FuzzTarget } from "../target.ts";

const config = configSchema.parse({
  auth: { signing_key: "a-signing-key-for-the-fuzzer-0123456789" },
  tenants: ["one", "two"].map((name) => ({ name, token: `the-token-of-tenant-${name}` })),
});
const relay = { config, env: {}, open: false };
const TOKENS = ['"none"', '"HS512"', '"two"', '"telemeter"', '"crit":["b64"],', "9999999999"];

/** The token with its text, or the JSON inside one of its parts, changed. */
function altered(random: Random, token: string): string {
  if (random.chance(0.4)) return mutateText(random, token, [".", "=", "A"]);
  const parts = token.split(".");
  const index = random.int(0, 1);
  const json = Buffer.from(parts[index], "base64url").toString();
  parts[index] = Buffer.from(mutateText(random, json, TOKENS)).toString("base64url");
  return (random.chance(0.1) ? [parts[0], parts[1], ""] : parts).join(".");
}

export default {
  async run(random) {
    const [tenant] = config.tenants;
    const subject = `${random.int(1, 1e9)}/${random.text(8)}`;
    const token = await issueToken(relay, { purpose: "suse", tenant, subject, ttlSeconds: 3600 });
    const granted = { valid: true, tenant, subject };
    const candidate = altered(random, token);
    const check = await verifyToken(relay, "suse", candidate);
    // Base64 has several spellings of one signature. What is signed has one.
    const signed = (text: string) => text.slice(0, text.lastIndexOf("."));
    expect(check).toEqual(
      check.valid && signed(candidate) === signed(token) ? granted : { valid: false, why: "unknown" },
    );
    expect((await verifyToken(relay, "telemeter", token)).valid).toBe(false);
    expect(await verifyToken(relay, "suse", token)).toEqual(granted);
  },
} satisfies FuzzTarget;
