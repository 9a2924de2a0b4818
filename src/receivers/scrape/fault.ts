import type { ScrapeFaultCode } from "../../api/scrapes.ts";

/** Why a run passed nothing on. Its message is for an operator to read. */
export class ScrapeFault extends Error {
  constructor(
    readonly code: ScrapeFaultCode,
    message: string,
  ) {
    super(message);
  }
}
