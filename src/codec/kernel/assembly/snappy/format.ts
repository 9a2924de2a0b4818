// The low two bits of an element's first byte.
export const LITERAL: u32 = 0;
export const COPY_1: u32 = 1;
export const COPY_2: u32 = 2;

/** A literal up to this long has its length in the tag. */
export const SHORT_LITERAL: usize = 60;
export const LONGEST_COPY: usize = 64;
