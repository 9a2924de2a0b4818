import { type Endpoint, endpointOf } from "../../config/endpoint.ts";
import type { DestinationConfig } from "../../config/schema.ts";
import { backendName } from "../../model/backends.ts";
import { memoize } from "../../model/memoize.ts";
import type { Destination } from "../../queue/destination.ts";

/** Where a destination, or one of its backends, sends. Tokens and fallbacks are remembered under these objects. */
export const endpointsOf = memoize(({ name }: Destination, config: DestinationConfig) => {
  const backend = config.backends?.find((each) => backendName(config.name, each.name) === name);
  return {
    first: backend ? endpointOf(config, backend) : (config as Endpoint),
    standby: config.standby && endpointOf(config, config.standby),
  };
});
