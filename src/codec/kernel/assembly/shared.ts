// What JavaScript must know too. The build writes each of these to src/codec/generated/kernel.ts, as the compiler saw
// it: an enum or a constant with its values, and a class with the offsets of its fields and its `SIZE`, in bytes.
export { Grouping } from "./batch/grouping";
export { HashedLabel, HashedSeries } from "./batch/label-hashes";
export { Batch, Family, Label, Points, Series } from "./batch/layout";
export { Inflated } from "./deflate/inflate";
export { Fault } from "./fault";
export { LineFlaw } from "./influx/flaw";
export { Conversion } from "./metric-family";
export { PointFlaw } from "./otlp/flaw";
export { OtlpOption } from "./otlp/request";
export { Flaw, Refusals } from "./read/refusal";
export { Affix, Mapping, MappingKind, Operation, Pattern, Piece, Program, Rule } from "./relabel/program";
export { TOO_LONG } from "./relabel/sources";
export { Verdict } from "./relabel/step";
export { Run } from "./snappy/run";
export { CatalogEntry } from "./write/catalog";
export { Losses } from "./write/losses";
