import { denseCommand } from "./dense-command.ts";

export const careCommand = denseCommand("care", "Solve one dense continuous-time Riccati equation", "solveCare");
