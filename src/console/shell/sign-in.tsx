import { useState } from "preact/hooks";
import { createClient } from "../../client/index.ts";
import { RELAY_URL, sessionToken } from "../state/session.ts";
import { Button } from "../ui/button.tsx";
import { TextField } from "../ui/fields.tsx";
import { Failure } from "../ui/loaded.tsx";
import { Notice } from "../ui/notice.tsx";
import { Brand } from "./brand.tsx";

const focusInput = (form: HTMLFormElement | null) => form?.querySelector("input")?.focus();

export function SignIn({ expired, onSignedIn }: { expired: boolean; onSignedIn(): void }) {
  const [token, setToken] = useState("");
  const [error, setError] = useState<unknown>();

  async function submit(event: Event) {
    event.preventDefault();
    try {
      await createClient({ url: RELAY_URL, token }).whoami();
      sessionToken.set(token);
      onSignedIn();
    } catch (refusal) {
      setError(refusal);
    }
  }

  return (
    <main class="doorway">
      <Brand />
      <form class="card" ref={focusInput} onSubmit={submit}>
        <h1>Sign in</h1>
        <p class="muted">
          Enter the token that <code>auth.admin_token</code> sets in <code>relay.yaml</code>, or a read-only one from{" "}
          <code>auth.viewers</code>. It is kept in this tab until you close it or sign out.
        </p>
        {expired && error === undefined && <Notice tone="warn" title="The relay no longer accepts your token" />}
        {error !== undefined && <Failure error={error} refusal="The token was not accepted" />}
        <TextField label="Admin or viewer token" kind="password" value={token} onChange={setToken} />
        <Button kind="primary" submit>
          Sign in
        </Button>
      </form>
    </main>
  );
}
