import type { ComponentChildren } from "preact";
import { useEffect } from "preact/hooks";

interface PageProps {
  title: string;
  purpose: string;
  actions?: ComponentChildren;
  children: ComponentChildren;
}

export function Page({ title, purpose, actions, children }: PageProps) {
  useEffect(() => {
    document.title = `${title} · Telemetry Relay`;
  }, [title]);
  return (
    <div class="stack">
      <header class="page-header">
        <div>
          <h1>{title}</h1>
          <p class="muted">{purpose}</p>
        </div>
        {actions && <div class="row">{actions}</div>}
      </header>
      {children}
    </div>
  );
}
