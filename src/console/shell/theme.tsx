import { remembered } from "../state/remembered.ts";
import { useStore } from "../state/store.ts";
import { Icon } from "../ui/icon.tsx";

const THEMES = ["system", "light", "dark"];
const theme = remembered("localStorage", "theme", "system");

export function followTheme(): void {
  const apply = () => document.documentElement.setAttribute("data-theme", theme.get());
  theme.subscribe(apply);
  apply();
}

export function ThemeSwitch() {
  const current = useStore(theme);
  const next = THEMES[THEMES.indexOf(current) + 1] ?? "system";
  return (
    <button type="button" class="menu-item" onClick={() => theme.set(next)}>
      <Icon name="theme" />
      Theme: {current}
    </button>
  );
}
