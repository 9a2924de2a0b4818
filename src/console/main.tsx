import { render } from "preact";
import { App } from "./shell/app.tsx";
import { followTheme } from "./shell/theme.tsx";

followTheme();
const root = document.getElementById("console");
if (root) render(<App open={root.dataset.access === "open"} />, root);
