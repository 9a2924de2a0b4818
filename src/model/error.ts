const STATUS_BY_CODE = {
  invalid: 400,
  unauthenticated: 401,
  forbidden: 403,
  not_found: 404,
  method_not_allowed: 405,
  too_slow: 408,
  conflict: 409,
  too_large: 413,
  unsupported: 415,
  rate_limited: 429,
  internal: 500,
  unavailable: 503,
} as const;

export type ErrorCode = keyof typeof STATUS_BY_CODE;

export interface RelayErrorOptions {
  /** Added to the response, such as `WWW-Authenticate`. */
  headers?: Record<string, string>;
  retryAfterSeconds?: number;
  cause?: unknown;
}

/** The one error type. Its message is shown to the caller: it names the cause and the fix, and holds no secret. */
export class RelayError extends Error {
  readonly code: ErrorCode;
  readonly headers: Record<string, string>;

  constructor(code: ErrorCode, message: string, options: RelayErrorOptions = {}) {
    super(message, { cause: options.cause });
    this.code = code;
    const retryAfter = options.retryAfterSeconds ?? (code === "unavailable" ? 5 : undefined);
    this.headers = { ...options.headers };
    if (retryAfter !== undefined) this.headers["retry-after"] = String(Math.max(1, Math.ceil(retryAfter)));
  }

  get status(): number {
    return STATUS_BY_CODE[this.code];
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Waits for all. If any failure is one that the sender should retry, that is the one it is told of. */
export async function allOrWorst<Result>(work: Promise<Result>[]): Promise<Result[]> {
  const failures = (await Promise.allSettled(work)).flatMap((result) =>
    result.status === "rejected" ? [result.reason] : [],
  );
  const isFinal = (error: unknown) => error instanceof RelayError && error.status < 500;
  if (failures.length > 0) throw failures.find((error) => !isFinal(error)) ?? failures[0];
  return Promise.all(work);
}
