import { messageOf } from "../model/error.ts";
import { logFault } from "../observe/log.ts";
import type { Relay } from "../runtime/relay.ts";
import { fingerprintOf } from "./fingerprint.ts";
import { peersOf } from "./peers.ts";

let noticed = false;

/** Once an isolate, tells waiting backlogs of a new configuration, which they would else find at their next alarm. */
export function noticeConfiguration(relay: Relay): void {
  if (noticed) return;
  noticed = true;
  const telling = peersOf(relay.env).catalogue((catalogue) => catalogue.notice(fingerprintOf(relay)));
  relay.defer(telling.catch((error) => logFault("directory_unreachable", { reason: messageOf(error) })));
}
