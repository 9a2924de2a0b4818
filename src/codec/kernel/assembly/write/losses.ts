/** What the target version could not carry as it was. */
@unmanaged
export class Losses {
  startTimestamps: u32;
  customBucketHistograms: u32;
  metadata: u32;
  exemplars: u32;
}

export const losses = changetype<Losses>(memory.data(16, 4));

export function clearLosses(): void {
  losses.startTimestamps = 0;
  losses.customBucketHistograms = 0;
  losses.metadata = 0;
  losses.exemplars = 0;
}
