import { Batch } from "../../codec/batch/batch.ts";
import { TEMPORALITY_LABEL } from "../../codec/otlp/read.ts";
import type { Config } from "../../config/schema.ts";
import { destinationsFor } from "../../pipeline/stages/routing.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";

/** Deltas are added up on disk, which only a staged destination has. */
export function takesDeltas(tenant: Tenant, config: Config): boolean {
  return destinationsFor(tenant, config).some(({ mode }) => mode === "staged");
}

function deltaMask(batch: Batch): Uint8Array {
  const mask = new Uint8Array(batch.counts.series);
  for (let series = 0; series < mask.length; series++)
    if (batch.labelValue(series, TEMPORALITY_LABEL)) mask[series] = 1;
  return mask;
}

/** Of a batch that was read with `emitDeltas`. */
export function withoutDeltas(batch: Batch): Batch {
  const mask = deltaMask(batch);
  return mask.includes(1) ? batch.keep(mask.map((isDelta) => 1 - isDelta)) : batch;
}

/** The refused points and the metadata have gone with the other series. */
export function onlyDeltas(batch: Batch): Batch {
  const deltas = batch.keep(deltaMask(batch)).keepMetadata(0, 0);
  return new Batch(deltas.withLabels({ [TEMPORALITY_LABEL]: "" }).address);
}
