import { RelayError } from "../../model/error.ts";
import type { Relay } from "../../runtime/relay.ts";
import { copy, recheckTenants } from "./copy.ts";

const REASONS = {
  stopped: "the relay has been stopped for a move, by a final backup",
  restoring: "the relay is being restored from a backup",
};

/** Call it only if `copy.halt` is set, so that a running relay's requests pay for nothing but that look. */
export async function refuseWhileHalted(relay: Relay): Promise<void> {
  await recheckTenants(relay);
  if (copy.halt) throw new RelayError("unavailable", `${REASONS[copy.halt.kind]}: send this again later`);
}
