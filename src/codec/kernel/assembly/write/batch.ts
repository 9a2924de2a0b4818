// Encoding is `openPayloads`, then `writeBatch` for each batch, then `closePayload`.
import { Batch } from "../batch/layout";
import { useCatalog } from "./catalog";
import { clearLosses, losses } from "./losses";
import { version } from "./payload";
import { writeVersion1 } from "./version-1";
import { writeVersion2 } from "./version-2";

/** The catalog is for 1.0 series written as 2.0. Returns the address of what was lost. */
export function writeBatch(batch: Batch, catalog: usize, catalogCount: u32): usize {
  clearLosses();
  useCatalog(catalog, catalogCount);
  if (version === 1) writeVersion1(batch);
  else writeVersion2(batch);
  return changetype<usize>(losses);
}
