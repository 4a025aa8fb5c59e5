import { type Expression, OPERATIONS } from "./expression.ts";
import type { Parameter } from "./parameters.ts";

/** offset + factor · core. The core of a constant is "1", with factor 0. */
export interface AffineForm {
  readonly offset: number;
  readonly factor: number;
  readonly core: string;
}

/** factor · Π base^exponent. A base is text that binds tightest: a name, a call, or something in brackets. */
interface Product {
  readonly factor: number;
  readonly powers: ReadonlyMap<string, number>;
}

/** Products by their printed form without the factor. None has the factor zero, and the constant has the key "1". */
type Sum = ReadonlyMap<string, Product>;

function byKey(a: readonly [string, unknown], b: readonly [string, unknown]): number {
  return a[0] < b[0] ? -1 : 1;
}

function printPowers(powers: Product["powers"]): string {
  const side = (sign: number): string[] =>
    [...powers]
      .filter(([, exponent]) => sign * exponent > 0)
      .sort(byKey)
      .map(([base, exponent]) => (sign * exponent === 1 ? base : `${base}^${sign * exponent}`));
  return [side(1).join(" * ") || "1", ...side(-1)].join(" / ");
}

function printSum(sum: Sum): string {
  const summands = [...sum].sort(byKey).map(([key, { factor }]) => {
    const size = Math.abs(factor);
    const text = size === 1 ? key : /^1( |$)/.test(key) ? size + key.slice(1) : `${size} * ${key}`;
    return `${factor < 0 ? "-" : "+"} ${text}`;
  });
  return summands.join(" ").replace(/^\+ /, "").replace(/^- /, "-") || "0";
}

function collect(products: Iterable<Product>): Sum {
  const sum = new Map<string, Product>();
  for (const { factor, powers } of products) {
    const key = printPowers(powers);
    sum.set(key, { factor: factor + (sum.get(key)?.factor ?? 0), powers });
  }
  return new Map([...sum].filter(([, { factor }]) => factor !== 0));
}

function constant(factor: number): Sum {
  return collect([{ factor, powers: new Map() }]);
}

function base(text: string): Sum {
  return collect([{ factor: 1, powers: new Map([[text, 1]]) }]);
}

function constantValue(sum: Sum): number | undefined {
  return sum.size === 0 ? 0 : sum.size === 1 ? sum.get("1")?.factor : undefined;
}

function mapFactors(sum: Sum, change: (factor: number) => number): Sum {
  return collect([...sum.values()].map(({ factor, powers }) => ({ factor: change(factor), powers })));
}

/** 0.3 / 0.1 has to give the same core as 3, so a ratio within rounding of a short decimal is taken to be it. */
function ratio(a: number, b: number): number {
  const short = Number((a / b).toPrecision(12));
  return Math.abs(short - a / b) <= 2 * Number.EPSILON * Math.abs(short) ? short : a / b;
}

/** The first factor of a sum that is not zero, and the sum divided by it. */
function splitLeading(sum: Sum): [number, Sum] {
  const leading = [...sum].sort(byKey)[0][1].factor;
  return [leading, mapFactors(sum, (factor) => ratio(factor, leading))];
}

function asProduct(sum: Sum): Product {
  if (sum.size === 1) return [...sum.values()][0];
  const [factor, rest] = splitLeading(sum);
  return { factor, powers: new Map([[`(${printSum(rest)})`, 1]]) };
}

/** a · b for `sign` 1, and a / b for `sign` −1. */
function multiply(a: Sum, b: Sum, sign: number): Sum {
  const combine = OPERATIONS[sign > 0 ? "*" : "/"];
  const scalar = constantValue(b);
  if (scalar !== undefined) return mapFactors(a, (factor) => combine(factor, scalar));
  if (a.size === 0) return a;
  if (sign > 0 && constantValue(a) !== undefined) return multiply(b, a, 1);
  const [left, right] = [asProduct(a), asProduct(b)];
  const powers = new Map(left.powers);
  for (const [text, exponent] of right.powers) powers.set(text, (powers.get(text) ?? 0) + sign * exponent);
  return collect([{ factor: combine(left.factor, right.factor), powers }]);
}

function power(a: Sum, exponent: number): Sum {
  if (exponent === 1) return a;
  if (Number.isInteger(exponent) && Math.abs(exponent) <= 16) {
    const { factor, powers } = asProduct(a);
    const raised = new Map([...powers].map(([text, own]) => [text, own * exponent]));
    return collect([{ factor: factor ** exponent, powers: raised }]);
  }
  if (exponent < 0) return multiply(constant(1), power(a, -exponent), -1);
  // A sum under a root keeps its scale: rounding could move its zero into the box.
  const scale = a.size === 1 ? Math.abs(asProduct(a).factor) : 1;
  const inner = printSum(mapFactors(a, (factor) => factor / scale));
  return mapFactors(base(exponent === 0.5 ? `sqrt(${inner})` : `pow(${inner}, ${exponent})`), () => scale ** exponent);
}

function simplify(expression: Expression, parameters: readonly Parameter[]): Sum {
  if (typeof expression === "number") return constant(expression);
  if ("parameter" in expression) {
    const { name, min, max } = parameters[expression.parameter];
    return min === max ? constant(min) : base(name);
  }
  const { operator } = expression;
  const operands = expression.operands.map((operand) => simplify(operand, parameters));
  const values = operands.map(constantValue);
  if (!values.includes(undefined)) return constant(OPERATIONS[operator](...(values as [number, number])));
  const [a, b] = operands;
  if (operator === "+") return collect([...a.values(), ...b.values()]);
  if (operator === "-") return collect([...a.values(), ...mapFactors(b, (factor) => -factor).values()]);
  if (operator === "*" || operator === "/") return multiply(a, b, operator === "*" ? 1 : -1);
  if (operator === "sqrt") return power(a, 0.5);
  if (operator === "^" && values[1] !== undefined) return power(a, values[1]);
  const texts = operands.map(printSum);
  if (operator === "min" || operator === "max") texts.sort();
  return base(`${operator === "^" ? "pow" : operator}(${texts.join(", ")})`);
}

/**
 * Splits off the constant summand and factor, and prints the rest in one way, whatever the order of its sums and
 * products. A parameter with min = max counts as a constant. The certificate needs one axis for each distinct core.
 */
export function affineForm(expression: Expression, parameters: readonly Parameter[]): AffineForm {
  const sum = new Map(simplify(expression, parameters));
  const offset = sum.get("1")?.factor ?? 0;
  sum.delete("1");
  if (sum.size === 0) return { offset, factor: 0, core: "1" };
  const [factor, rest] = splitLeading(sum);
  return { offset, factor, core: printSum(rest) };
}
