/** Scripts depend on these numbers. docs/command-line.md has the same table. */
export const EXIT = {
  ok: 0,
  /** The command ran and the answer is no: a fault, a failed check, a refused request. */
  failed: 1,
  /** The arguments or an input file are wrong. */
  usage: 2,
  /** The relay gave no answer, or asked to be tried later. */
  unreachable: 3,
  /** The relay refused the token, or does not allow its holder this. */
  denied: 4,
} as const;

export type ExitCode = (typeof EXIT)[keyof typeof EXIT];

/** Ends a command with a message on standard error. Each line of it is made printable. */
export class CommandError extends Error {
  readonly exitCode: ExitCode;

  constructor(message: string, exitCode: ExitCode = EXIT.usage) {
    super(message);
    this.exitCode = exitCode;
  }
}
