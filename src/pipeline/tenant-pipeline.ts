import { LRUCache } from "lru-cache";
import type { DestinationConfig } from "../config/schema.ts";
import { MiB } from "../model/limits.ts";
import type { Tenant } from "../tenants/auth/tenants.ts";
import type { Scope, Stage, StageFactory } from "./stage.ts";
import { destinationsFor } from "./stages/routing.ts";
import { DESTINATION_STAGES, TENANT_STAGES } from "./stages.ts";

/** All that an isolate compiles or remembers for one tenant. */
export interface TenantPipeline {
  tenant: Tenant;
  stages: Stage[];
  destinations: { destination: DestinationConfig; stages: Stage[] }[];
  /** The tenant's stages and then every destination's. */
  all: Stage[];
}

/** Room for 10,000 tenants that each have a limit and 500 active series. One that is evicted asks its object again. */
const CACHE_BYTES = 48 * MiB;
const BYTES_PER_STAGE = 160;

const pipelines = new LRUCache<string, TenantPipeline>({
  maxSize: CACHE_BYTES,
  sizeCalculation: ({ all }) =>
    Math.min(
      CACHE_BYTES,
      all.reduce((sum, stage) => sum + BYTES_PER_STAGE + (stage.bytes?.() ?? 0), 1),
    ),
});

/** A tenant that has been edited is a new object, and gets a new pipeline. */
export function pipelineOf(config: Scope["config"], tenant: Tenant): TenantPipeline {
  const cached = pipelines.get(tenant.name);
  if (cached?.tenant === tenant) return cached;
  const pipeline = buildPipeline({ config, tenant, dry: false });
  pipelines.set(tenant.name, pipeline);
  return pipeline;
}

/** Takes note of what the stages now hold. */
export function weighAgain(pipeline: TenantPipeline): void {
  const { name } = pipeline.tenant;
  if (pipelines.peek(name) !== pipeline) return;
  pipelines.delete(name);
  pipelines.set(name, pipeline);
}

export function buildPipeline(scope: Scope): TenantPipeline {
  const make = (factories: StageFactory[], own: Scope) => factories.flatMap((factory) => factory(own) ?? []);
  const stages = make(TENANT_STAGES, scope);
  const destinations = destinationsFor(scope.tenant, scope.config).map((destination) => ({
    destination,
    stages: make(DESTINATION_STAGES, { ...scope, destination }),
  }));
  return { tenant: scope.tenant, stages, destinations, all: stages.concat(...destinations.map((own) => own.stages)) };
}
