/** Why a whole operation stops. ../faults.ts words each one. */
export enum Fault {
  OutOfMemory,
  MalformedProtobuf,
  MixedVersions,
  NotRemoteWrite,
  FirstSymbol,
  TooManySeries,
  TooManySymbols,
  SymbolsTooLarge,
  SeriesTooLarge,
  TranslationTooLarge,
  PageTooLarge,
  DamagedZstd,
  ZstdDictionary,
  ZstdTooLarge,
}

/** Throws in JavaScript, through the kernel's frames: it never returns. */
export declare function fail(fault: Fault, detail: u32): void;
