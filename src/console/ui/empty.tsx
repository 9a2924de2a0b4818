import type { ComponentChildren } from "preact";
import { Icon, type IconName } from "./icon.tsx";

/** `children` say what to do next. */
export function Empty({ icon, title, children }: { icon: IconName; title: string; children: ComponentChildren }) {
  return (
    <div class="empty">
      <Icon name={icon} />
      <h3>{title}</h3>
      {children}
    </div>
  );
}
