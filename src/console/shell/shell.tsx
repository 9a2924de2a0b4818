import type { ComponentChildren } from "preact";
import { useEffect, useErrorBoundary, useRef } from "preact/hooks";
import { hasRight } from "../state/access.ts";
import { linkTo, useLocation } from "../state/location.ts";
import { useStatus } from "../state/status.ts";
import { Button } from "../ui/button.tsx";
import { Confirmation } from "../ui/confirm.tsx";
import { Empty } from "../ui/empty.tsx";
import { Failure } from "../ui/loaded.tsx";
import { Toasts } from "../ui/toasts.tsx";
import { PAGES } from "./pages.ts";
import { Sidebar } from "./sidebar.tsx";

export function Shell({ failure }: { failure: ComponentChildren }) {
  const { page } = useLocation();
  const { caller } = useStatus();
  const main = useRef<HTMLElement>(null);
  const shown = useRef(page);
  const entry = PAGES.find(({ name }) => name === page);
  const View = hasRight(caller, entry?.needs) ? (entry?.View ?? NoSuchPage) : NotForViewers;

  // As a page load would: start at the top, with the keyboard on the new content.
  useEffect(() => {
    if (shown.current === page) return;
    shown.current = page;
    scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  }, [page]);

  return (
    <div class="shell">
      <div class="skip">
        <Button onClick={() => main.current?.focus()}>Skip to content</Button>
      </div>
      <Sidebar />
      <main ref={main} class="stack" tabIndex={-1}>
        {failure}
        <Guarded key={page}>
          <View />
        </Guarded>
      </main>
      <Confirmation />
      <Toasts />
    </div>
  );
}

/** A tab left open across an upgrade may get answers that it cannot draw. The menu must outlive that. */
function Guarded({ children }: { children: ComponentChildren }) {
  const [error] = useErrorBoundary(reportError);
  if (error === undefined) return children;
  return <Failure error={error} refusal="This page could not be shown" retry={() => location.reload()} />;
}

function NoSuchPage() {
  return (
    <Empty icon="search" title="There is no such page">
      <p>
        Choose one from the menu, or start at the <a href={linkTo("overview")}>overview</a>.
      </p>
    </Empty>
  );
}

function NotForViewers() {
  return (
    <Empty icon="info" title="Your token does not open this page">
      <p>It covers every tenant, and your token sees only some.</p>
    </Empty>
  );
}
