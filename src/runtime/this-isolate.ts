let id: string | undefined;

/** Made on first use, since the runtime gives no randomness while a module loads. */
export function thisIsolate(): string {
  id ??= crypto.randomUUID();
  return id;
}
