/** The tag bytes (field number and wire type) of remote write 1.0, as proto/prometheus/write.proto numbers them. */
export const TAG = {
  series: 0x0a,
  label: 0x0a,
  labelName: 0x0a,
  labelValue: 0x12,
  sample: 0x12,
  sampleValue: 0x09,
  sampleTimestamp: 0x10,
  exemplar: 0x1a,
  histogram: 0x22,
} as const;
