/** A label set as an object. Only for cold paths: on the data path labels stay bytes in a batch. */
export type Labels = Record<string, string>;

export const NAME_LABEL = "__name__";

/** The type numbers are those of both remote write versions. */
export interface FamilyMetadata {
  family: string;
  type: number;
  help: string;
  unit: string;
}
