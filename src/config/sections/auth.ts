import { z } from "zod";
import { checkedToken, needsSecret, secretList } from "../secret-keys.ts";
import { name } from "../values.ts";

const viewer = z
  .strictObject({
    name: name.describe("Who the token is for."),
    ...checkedToken("token", "Opens the console and the admin routes that change nothing."),
    tenants: z.array(name).optional().describe("The only tenants that it sees. Default: all."),
  })
  .check(needsSecret("token"));

export const authSection = z.strictObject({
  anonymous: z.boolean().default(false).describe('Admits a sender with no credentials as the tenant "anonymous".'),
  ...checkedToken("admin_token", "Opens the console and every admin route. With none they stay closed."),
  ...checkedToken("read_token", "Opens `/federate` and `/metrics` only."),
  viewers: z.array(viewer).optional().describe("Read-only tokens, each for all tenants or for some."),
  ...secretList(
    "signing_key",
    "Signs the tokens that the relay issues. Of a list the first signs and all verify. Default: generated once and stored.",
  ),
});

export type AuthConfig = z.output<typeof authSection>;
