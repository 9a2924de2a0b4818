import { useEffect, useState } from "preact/hooks";
import { adminToken, isRefusedToken, relay } from "../state/session.ts";
import { StatusContext } from "../state/status.ts";
import { LIVE_MS, useResource } from "../state/use-resource.ts";
import { Failure } from "../ui/loaded.tsx";
import { Brand } from "./brand.tsx";
import { Shell } from "./shell.tsx";
import { SignIn } from "./sign-in.tsx";

/** Asks for the status with whatever token it has, so a relay that needs none never shows the sign-in view. */
export function App() {
  const [locked, setLocked] = useState<{ expired: boolean }>();

  function lock() {
    setLocked({ expired: adminToken.get() !== "" });
    adminToken.set("");
  }

  if (locked) return <SignIn expired={locked.expired} onSignedIn={() => setLocked(undefined)} />;
  return <Connected onRefused={lock} />;
}

function Connected({ onRefused }: { onRefused(): void }) {
  const { data, error, reload } = useResource((signal) => relay().status({ limit: 1 }, { signal }), [], LIVE_MS);
  const refused = isRefusedToken(error);
  useEffect(() => {
    if (refused) onRefused();
  }, [refused]);

  const failure = error !== undefined && !refused && (
    <Failure error={error} refusal="The relay's status could not be read" retry={reload} />
  );
  if (!data) {
    return (
      <main class="doorway" aria-busy={!failure}>
        <Brand />
        {failure}
      </main>
    );
  }
  return (
    <StatusContext.Provider value={{ status: data, refresh: reload, unanswered: Boolean(failure) }}>
      <Shell failure={failure} />
    </StatusContext.Provider>
  );
}
