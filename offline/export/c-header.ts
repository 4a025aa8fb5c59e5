// A controller as one C99 header. Nothing that comes from the problem is written outside a string literal.

import type { RowMajorMatrix } from "../../src/base/matrix.ts";
import type { Deployment } from "./deployment.ts";
import { nestedRows } from "./nested-rows.ts";

/** All but the plainest characters are octal escapes, so that no text can end the literal or form a trigraph. */
function stringLiteral(text: string): string {
  const letters = [...new TextEncoder().encode(text)].map((byte) =>
    /[\w =.,+-]/.test(String.fromCharCode(byte)) ? String.fromCharCode(byte) : `\\${byte.toString(8).padStart(3, "0")}`,
  );
  return `"${letters.join("")}"`;
}

/** The shortest digits that give the same double, and never those of an integer, which might be too large for one. */
const doubleLiteral = (value: number): string => value.toExponential();

function table(name: string, rows: readonly (readonly number[])[]): string {
  const lines = rows.map((row) => {
    const groups = Array.from({ length: Math.ceil(row.length / 4) }, (_, k) =>
      row
        .slice(4 * k, 4 * k + 4)
        .map(doubleLiteral)
        .join(", "),
    );
    return `  { ${groups.join(",\n    ")} }`;
  });
  return `static const double ${name}[${rows.length}][${rows[0].length}] = {\n${lines.join(",\n")}\n};`;
}

function defines(macro: string, values: Readonly<Record<string, number | string>>): string {
  return Object.entries(values)
    .map(([name, value]) => `#define ${macro}_${name} ${value}`)
    .join("\n");
}

function gainBody(name: string, macro: string, gain: RowMajorMatrix, isFilter: boolean): string {
  const [rows, columns, from, to] = isFilter
    ? ["STATES", "OUTPUTS", "innovation", "correction"]
    : ["INPUTS", "STATES", "x", "u"];
  return `${defines(macro, { [rows]: gain.rows, [columns]: gain.columns })}

${table(`${name}_gain`, nestedRows(gain))}

/* ${isFilter ? "correction = L innovation, where the innovation is y - C x for the estimate x." : "u = -K x"} */
static inline void ${name}_step(const double *${from}, double *${to})
{
  for (long i = 0; i < ${macro}_${rows}; i++) {
    double sum = 0;
    for (long j = 0; j < ${macro}_${columns}; j++) sum ${isFilter ? "+" : "-"}= ${name}_gain[i][j] * ${from}[j];
    ${to}[i] = sum;
  }
}`;
}

function compensatorBody(name: string, macro: string, { A, B, Br, C, D, Dr }: Deployment["matrices"]): string {
  const join = (parts: readonly RowMajorMatrix[]): number[][] => {
    const nested = parts.map(nestedRows);
    return nested[0].map((_, i) => nested.flatMap((rows) => rows[i]));
  };
  const [order, sensors] = [`${macro}_ORDER`, `${macro}_SENSORS`];
  return `${defines(macro, { ORDER: A.rows, SENSORS: B.columns, INPUTS: C.rows, OUTPUTS: Br.columns })}

/* [A B Br; C D Dr], which takes (state, y, set-point) to (next state, u). */
${table(`${name}_matrix`, [...join([A, B, Br]), ...join([C, D, Dr])])}

/* Start it with ${name}_reset. The set-point holds the values that the outputs are to take, and may be changed at any time. */
typedef struct {
  double state[${A.rows > 0 ? order : 1}];
  double set_point[${macro}_OUTPUTS];
} ${name}_t;

static inline void ${name}_reset(${name}_t *self)
{
  for (int i = 0; i < ${order}; i++) self->state[i] = 0;
  for (int i = 0; i < ${macro}_OUTPUTS; i++) self->set_point[i] = 0;
}

/* Takes one reading y of the sensors, and writes the inputs u. Call it once in each sample time. */
static inline void ${name}_step(${name}_t *self, const double *y, double *u)
{
  double next[${order} + ${macro}_INPUTS];
  for (int i = 0; i < ${order} + ${macro}_INPUTS; i++) {
    const double *row = ${name}_matrix[i];
    double sum = 0;
    for (int j = 0; j < ${order}; j++) sum += *row++ * self->state[j];
    for (int j = 0; j < ${sensors}; j++) sum += *row++ * y[j];
    for (int j = 0; j < ${macro}_OUTPUTS; j++) sum += *row++ * self->set_point[j];
    next[i] = sum;
  }
  for (int i = 0; i < ${order}; i++) self->state[i] = next[i];
  for (int i = 0; i < ${macro}_INPUTS; i++) u[i] = next[${order} + i];
}`;
}

/** `stem` gives the prefix of all names, as far as C allows its characters. */
export function cHeader({ kind, parameters, sampleTime, matrices, stabilizing }: Deployment, stem: string): string {
  const name = stem
    .replace(/\W+/g, "_")
    .replace(/^(?![a-z])_*/i, "controller_")
    .replace(/_+$/, "");
  const macro = name.toUpperCase();
  const point = Object.entries(parameters).map(([parameter, value]) => `${parameter}=${value}`);
  const facts = {
    PARAMETERS: stringLiteral(point.join(" ")),
    SAMPLE_TIME: doubleLiteral(sampleTime),
    STABILIZING: Number(stabilizing === true),
  };
  return `/* Written by rbdare. It is ${stabilizing ? "" : "NOT "}proven to stabilize the full model at these parameters. */
#ifndef ${macro}_RBDARE_H
#define ${macro}_RBDARE_H

${defines(macro, facts)}
${kind === "lqg" ? compensatorBody(name, macro, matrices) : gainBody(name, macro, matrices.K ?? matrices.L, kind === "filter")}

#endif
`;
}
