import { RbdareError } from "../base/errors.ts";

/** A parameter and its range. `scale` says how the range is sampled. */
export interface Parameter {
  readonly name: string;
  readonly min: number;
  readonly max: number;
  readonly scale: "linear" | "log";
}

/** A value for each parameter, by name. */
export type ParameterValues = Readonly<Record<string, number>>;

function describeRange({ min, max }: Parameter): string {
  return `[${min}, ${max}]`;
}

/** Checks the values and writes them to `point`, in the order of `parameters`. */
export function readPoint(
  parameters: readonly Parameter[],
  values: ParameterValues,
  point: Float64Array = new Float64Array(parameters.length),
): Float64Array {
  const refuse = (message: string): never => {
    const known = parameters.map((parameter) => `${parameter.name} in ${describeRange(parameter)}`).join(", ");
    throw new RbdareError("invalid-parameter", `${message}; the parameters are: ${known || "none"}`);
  };
  if (typeof values !== "object" || values === null) refuse(`found ${values}, but needed an object of values`);
  for (const name in values) {
    if (!parameters.some((parameter) => parameter.name === name)) refuse(`unknown parameter "${name}"`);
  }
  parameters.forEach((parameter, index) => {
    const value: unknown = values[parameter.name];
    if (typeof value !== "number" || !(value >= parameter.min && value <= parameter.max)) {
      const found = value === undefined ? "missing" : typeof value === "string" ? `the text "${value}"` : String(value);
      const message = `parameter "${parameter.name}" is ${found}, but must be a number in ${describeRange(parameter)}`;
      throw new RbdareError("invalid-parameter", message);
    }
    point[index] = value;
  });
  return point;
}

export function namePoint(parameters: readonly Parameter[], point: ArrayLike<number>): Record<string, number> {
  return Object.fromEntries(parameters.map(({ name }, index) => [name, point[index]]));
}

/** The value at `share` ∈ [0, 1] of the range, on the parameter's scale. The ends are met exactly. */
export function valueAt({ min, max, scale }: Parameter, share: number): number {
  if (share >= 1) return max;
  const value = scale === "log" ? min * (max / min) ** share : min + (max - min) * share;
  return Math.min(max, Math.max(min, value));
}

/** The inverse of `valueAt`. */
export function shareOf({ min, max, scale }: Parameter, value: number): number {
  return (scale === "log" ? Math.log(value / min) / Math.log(max / min) : (value - min) / (max - min)) || 0;
}

export function centreOf(box: readonly Parameter[]): number[] {
  return box.map((parameter) => valueAt(parameter, 0.5));
}

/** As on the command line: a=1 b=2. */
export function pointAsText({ parameters }: { parameters: readonly Parameter[] }, point: ArrayLike<number>): string {
  return parameters.map(({ name }, index) => `${name}=${point[index]}`).join(" ");
}
