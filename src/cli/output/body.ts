import { print } from "./print.ts";

/** A request's body on standard output: byte for byte into a pipe, and as printable text on a terminal. */
export function printBody(body: Uint8Array): void {
  if (!process.stdout.isTTY) process.stdout.write(body);
  else for (const line of new TextDecoder().decode(body).trimEnd().split(/\r?\n/)) print(line);
}
