import type { ObjectBinding } from "../model/bindings.ts";
import { RelayError } from "../model/error.ts";
import type { Env } from "./env.ts";
import { noteFailedCall } from "./failed-calls.ts";

/** An object's methods as its callers see them. */
export type Remote<Api> = {
  [Name in keyof Api]: Api[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

const ATTEMPTS = 3;

/**
 * Calls a Durable Object, again if the platform says that the failure was passing, so `call` must be safe to repeat.
 * An error loses its class on the way: objects return their refusals as values.
 */
export async function callObject<Api, Result>(
  env: Env,
  binding: ObjectBinding,
  name: string,
  call: (stub: Remote<Api>) => Promise<Result>,
): Promise<Result> {
  const namespace: DurableObjectNamespace | undefined = env[binding];
  if (!namespace) {
    throw new RelayError(
      "unavailable",
      `the Durable Object binding ${binding} is missing: add it to wrangler.toml as \`telemetry-relay init\` writes it`,
    );
  }
  for (let attempt = 1; ; attempt++) {
    try {
      // A stub that has thrown stays broken, so each attempt makes its own.
      return await call(namespace.get(namespace.idFromName(name)) as unknown as Remote<Api>);
    } catch (error) {
      noteFailedCall(namespace.idFromName(name).toString(), error);
      const { retryable, overloaded } = error as { retryable?: boolean; overloaded?: boolean };
      if (!retryable || overloaded || attempt === ATTEMPTS) throw error;
      await scheduler.wait(50 * attempt * (1 + Math.random()));
    }
  }
}
