import type { ParameterValues } from "../src/model/parameters.ts";

export const EXIT = { fault: 1, badInput: 2, notSolved: 3 } as const;

export type Cell = string | number | boolean | null | undefined;

/** Four digits, which is what a reader takes in. `--json` gives them all. */
export function formatCell(value: Cell): string {
  if (typeof value !== "number") return `${value ?? "-"}`;
  if (Number.isInteger(value) && Math.abs(value) < 1e7) return `${value}`;
  return Math.abs(value) >= 0.01 && Math.abs(value) < 1e4 ? `${Number(value.toPrecision(4))}` : value.toExponential(3);
}

export function formatPoint(values: ParameterValues): string {
  return Object.entries(values)
    .map(([name, value]) => `${name}=${formatCell(value)}`)
    .join(" ");
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

/** Prints rows in aligned columns. */
export function printTable(rows: readonly (readonly Cell[])[]): void {
  const cells = rows.map((row) => row.map(formatCell));
  const widths: number[] = [];
  for (const row of cells) for (const [j, cell] of row.entries()) widths[j] = Math.max(cell.length, widths[j] ?? 0);
  const lines = cells.map((row) =>
    row
      .map((cell, j) => cell.padEnd(widths[j]))
      .join("  ")
      .trimEnd(),
  );
  process.stdout.write(`${lines.join("\n")}\n`);
}

/** Progress and warnings, which stay out of the results. */
export function printNote(text: string): void {
  process.stderr.write(`${text}\n`);
}
