/** A refusal by the relay, in the relay's words, or the lack of an answer. */
export class ApiError extends Error {
  override readonly name = "ApiError";
  /** The HTTP status, or 0 if no complete answer came. */
  readonly status: number;
  readonly headers: Headers;

  constructor(status: number, message: string, options: { headers?: Headers; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.status = status;
    this.headers = options.headers ?? new Headers();
  }
}
