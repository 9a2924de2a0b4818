// What the relay uses of workerd's `node:zlib`. Node 20's types have no zstd.
declare module "node:zlib" {
  export const constants: { ZSTD_c_compressionLevel: number };
  export function zstdCompressSync(bytes: Uint8Array, options: { params: Record<number, number> }): Uint8Array;
}
