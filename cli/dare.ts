import { denseCommand } from "./dense-command.ts";

export const dareCommand = denseCommand("dare", "Solve one dense discrete-time Riccati equation", "solveDare");
