/** Why a line is left out. */
export enum LineFlaw {
  None,
  TagWithoutValue,
  RepeatedTag,
  TooManyTags,
  NoFields,
  FieldWithoutValue,
  UnclosedString,
  BadValue,
  BadTime,
  TimeOutOfRange,
  NotUtf8,
}
