import type { ComponentChildren } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { linkTo, useLocation } from "../state/location.ts";
import { Button } from "../ui/button.tsx";
import { Confirmation } from "../ui/confirm.tsx";
import { Empty } from "../ui/empty.tsx";
import { Toasts } from "../ui/toasts.tsx";
import { PAGES } from "./pages.ts";
import { Sidebar } from "./sidebar.tsx";

export function Shell({ failure }: { failure: ComponentChildren }) {
  const { page } = useLocation();
  const main = useRef<HTMLElement>(null);
  const shown = useRef(page);
  const View = PAGES.find(({ name }) => name === page)?.View ?? NoSuchPage;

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
        <View />
      </main>
      <Confirmation />
      <Toasts />
    </div>
  );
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
