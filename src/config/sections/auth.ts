import { z } from "zod";
import { checkedToken, secretList } from "../secret-keys.ts";

export const authSection = z.strictObject({
  anonymous: z.boolean().default(false).describe('Admits a sender with no credentials as the tenant "anonymous".'),
  ...checkedToken("admin_token", "Opens the console and every admin route. With none they stay closed."),
  ...checkedToken("read_token", "Opens `/federate` and `/metrics` only."),
  ...secretList(
    "signing_key",
    "Signs the tokens that the relay issues. Of a list the first signs and all verify. Default: generated once and stored.",
  ),
});

export type AuthConfig = z.output<typeof authSection>;
