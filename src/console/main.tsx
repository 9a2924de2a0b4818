import { render } from "preact";

const root = document.getElementById("console");
if (root) render(<h1>Telemetry Relay</h1>, root);
