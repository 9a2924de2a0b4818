import type { Config } from "../config/schema.ts";
import { memoize } from "../model/memoize.ts";
import { VERSION } from "../model/version.ts";
import type { Relay } from "../runtime/relay.ts";
import { secretNames } from "../runtime/secret-names.ts";
import { seal } from "../storage/sealed.ts";

const settingsOf = memoize(({ remote_write, suse }: Config) => ({
  checksum: seal([VERSION, remote_write, suse]).checksum,
  secrets: secretNames([remote_write, suse]),
}));

/** Differs between two configurations, releases or sets of secrets that would send differently. */
export function fingerprintOf({ config, env }: Relay): number {
  const { checksum, secrets } = settingsOf(config);
  return seal([checksum, secrets.map((name) => env[name])]).checksum;
}
