/** Why a data point, or one of its exemplars, is left out. */
export enum PointFlaw {
  None,
  Delta,
  NoTemporality,
  NoTime,
  BadMetricName,
  BadLabelName,
  NotUtf8,
  TooManyLabels,
  NestedTooDeeply,
  ScaleTooLow,
  BrokenHistogram,
  BadExemplar,
}
