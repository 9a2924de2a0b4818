import { useEffect, useRef, useState } from "preact/hooks";
import type { Caller } from "../../client/index.ts";
import { scrapeFaults } from "../state/scrape-faults.ts";
import { isRefusedToken, relay, sessionToken } from "../state/session.ts";
import { StatusContext } from "../state/status.ts";
import { LIVE_MS, SLOW_MS, useResource } from "../state/use-resource.ts";
import { Brand } from "./brand.tsx";
import { Shell } from "./shell.tsx";
import { SignIn } from "./sign-in.tsx";
import { Unanswered } from "./unanswered.tsx";

/** `open`: the relay runs with no configuration, and asks for no token. */
export function App({ open }: { open: boolean }) {
  const [locked, setLocked] = useState(open || sessionToken.get() ? undefined : { expired: false });

  function lock() {
    setLocked({ expired: sessionToken.get() !== "" });
    sessionToken.set("");
  }

  if (locked) return <SignIn expired={locked.expired} onSignedIn={() => setLocked(undefined)} />;
  return <Connected onRefused={lock} />;
}

function Connected({ onRefused }: { onRefused(): void }) {
  const caller = useRef<Caller>(undefined);
  const poll = useResource(
    async (signal) => {
      caller.current ??= await relay().whoami({}, { signal });
      return { caller: caller.current, status: await relay().status({ limit: 1 }, { signal }) };
    },
    [],
    LIVE_MS,
  );
  const { data, error, overdue, reload } = poll;
  const scrapes = useResource((signal) => relay().listScrapes({}, { signal }), [], SLOW_MS);
  const refused = isRefusedToken(error);
  useEffect(() => {
    if (refused) onRefused();
  }, [refused]);

  const failure = (error !== undefined || overdue) && !refused && <Unanswered poll={poll} />;
  if (!data) {
    return (
      <main class="doorway" aria-busy={!failure}>
        <Brand />
        {failure}
      </main>
    );
  }
  const status = { ...data.status, faults: [...data.status.faults, ...scrapeFaults(scrapes.data?.items ?? [])] };
  const live = { status, caller: data.caller, scrapes, refresh: reload, unanswered: Boolean(failure) };
  return (
    <StatusContext.Provider value={live}>
      <Shell failure={failure} />
    </StatusContext.Provider>
  );
}
