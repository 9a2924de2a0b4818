// What ../../../otlp/read.ts does for the kernel: all that follows from the `otlp:` block, and the rarer spellings.
// Any of these may allocate.

import { Text } from "../text";
import { PointFlaw } from "./flaw";

/** The unit of the metrics that follow, at first "". Returns its name in metadata, or 0 if it is too long. */
export declare function takeUnit(unit: Text): Text;
/** The name of a metric's series, or 0 if nothing is left of it. `type` is that of remote write's metadata. */
export declare function metricNameOf(name: Text, type: u32, isGauge: bool): Text;
/** The name of an attribute's label, or 0 if nothing is left of it. */
export declare function labelNameOf(key: Text): Text;
export declare function isPromoted(key: Text): bool;
/** An `AnyValue` as a label's value, or 0 if it is nested too deeply. */
export declare function spellAttribute(start: usize, end: usize): Text;
/** A bound or a quantile. */
export declare function spellDecimal(value: f64): Text;
export declare function refusePoints(flaw: PointFlaw, points: u32, metric: Text): void;
