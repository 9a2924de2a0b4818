export const SNAPPY_FORMATS = ["block", "framed", "legacy", "java", "hadoop"] as const;

export type SnappyFormat = (typeof SNAPPY_FORMATS)[number];
