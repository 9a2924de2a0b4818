import type { ComponentChildren } from "preact";
import { printable } from "../../model/text.ts";
import type { Tone } from "./badge.tsx";
import { Icon, type IconName } from "./icon.tsx";

const ICONS: Record<Tone, IconName> = { neutral: "info", accent: "info", good: "check", warn: "alert", bad: "alert" };

interface NoticeProps {
  tone: Tone;
  title: string;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

export function Notice({ tone, title, actions, children }: NoticeProps) {
  return (
    <div class="notice" data-tone={tone}>
      <Icon name={ICONS[tone]} />
      <div class="notice-text">
        <strong>{printable(title)}</strong>
        {children}
      </div>
      {actions && <div class="row">{actions}</div>}
    </div>
  );
}
